//! Builds the extension, which is a shared library with a footer.

use std::io::{Error, Result};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

/// The version of the C API that the extension asks for.
const C_API: &str = include_str!("../../c-api-version");

/// Builds it, optimised, for a Rust target, and writes it to a folder.
pub fn build(target: &str, folder: &Path) -> Result<PathBuf> {
    let (platform, library) = platform(target)
        .ok_or_else(|| Error::other(format!("DuckDB has no platform for {target}")))?;
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    // Not the caller's own, which its Cargo has locked.
    let work = env::var_os("CARGO_TARGET_DIR")
        .map_or_else(|| root.join("target"), PathBuf::from)
        .join("extension");
    let status = Command::new(env::var_os("CARGO").unwrap_or_else(|| "cargo".into()))
        .args([
            "build",
            "--release",
            "--locked",
            "--package",
            "ell-duckdb",
            "--target",
            target,
        ])
        .arg("--manifest-path")
        .arg(root.join("Cargo.toml"))
        .arg("--target-dir")
        .arg(&work)
        .env_remove("RUSTC_WORKSPACE_WRAPPER")
        .status()?;
    if !status.success() {
        return Err(Error::other("the DuckDB extension did not compile"));
    }
    let mut bytes = fs::read(work.join(target).join("release").join(library))?;
    for field in [
        "",
        "",
        "",
        "C_STRUCT",
        env!("CARGO_PKG_VERSION"),
        C_API.trim(),
        &platform,
        "4",
    ] {
        bytes.extend(format!("{field:\0<32}").bytes());
    }
    // The place of a signature.
    bytes.extend([0; 256]);
    // A running DuckDB may have the old file mapped.
    let (draft, file) = (
        folder.join(".ell.duckdb_extension"),
        folder.join("ell.duckdb_extension"),
    );
    fs::write(&draft, bytes)?;
    fs::rename(draft, &file)?;
    Ok(file)
}

/// DuckDB's name for a target, and Cargo's for the library there.
fn platform(target: &str) -> Option<(String, &'static str)> {
    let (processor, system) = target.split_once('-')?;
    let processor = match processor {
        "x86_64" => "amd64",
        "aarch64" => "arm64",
        _ => return None,
    };
    Some(match system {
        "unknown-linux-gnu" => (format!("linux_{processor}"), "libell_duckdb.so"),
        "apple-darwin" => (format!("osx_{processor}"), "libell_duckdb.dylib"),
        "pc-windows-msvc" => (format!("windows_{processor}"), "ell_duckdb.dll"),
        _ => return None,
    })
}
