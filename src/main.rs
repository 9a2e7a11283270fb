//! The `tracefine` command.

fn main() -> std::process::ExitCode {
    tracefine::run_command_line()
}
