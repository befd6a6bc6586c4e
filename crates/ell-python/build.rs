//! Builds the DuckDB extension, which `pyproject.toml` puts in the wheel.

fn main() -> std::io::Result<()> {
    for input in [
        "../ell-core/src",
        "../ell-arrow/src",
        "../ell-duckdb/src",
        "../ell-duckdb/Cargo.lock",
    ] {
        println!("cargo::rerun-if-changed={input}");
    }
    #[cfg(feature = "duckdb")]
    {
        let [target, folder] =
            ["TARGET", "OUT_DIR"].map(|it| std::env::var(it).expect("Cargo sets it"));
        ell_duckdb_package::build(&target, folder.as_ref())?;
    }
    Ok(())
}
