//! The `chordae` command, with the built-in materials and models.

fn main() -> std::process::ExitCode {
    chordae_cli::main(|_| {})
}
