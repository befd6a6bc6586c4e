fn main() {
    println!(
        "cargo::rustc-env=OWN_TARGET={}",
        std::env::var("TARGET").expect("Cargo sets it")
    );
}
