//! The `chordae` command with the tests' own materials and model.

fn main() -> std::process::ExitCode {
    chordae_cli::main(chordae_tests::register)
}
