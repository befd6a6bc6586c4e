//! Writes `ell.duckdb_extension` to the current folder.

use std::path::Path;

fn main() -> std::io::Result<()> {
    let file = ell_duckdb_package::build(env!("OWN_TARGET"), Path::new("."))?;
    println!("{}", file.display());
    Ok(())
}
