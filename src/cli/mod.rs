//! Arguments, files, the terminal and the exit status. Knows no algorithm.

mod arguments;
mod explore;
mod fdr;
mod files;
mod input;
mod inspect;
mod interrupt;
mod load;
mod models;
mod output;
mod progress;
mod quantity;
mod repl;
mod status;
mod verify;
mod watch;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use self::arguments::{Arguments, Command};
use self::status::{Failure, Status};

/// Runs the `tracefine` command on this process's arguments.
///
/// It takes over the standard streams and Ctrl-C, so it suits only a `main` function.
pub fn run_command_line() -> ExitCode {
    let ended = match Arguments::try_parse_from(fdr::words()) {
        Ok(arguments) => run(arguments.command),
        Err(usage) if usage.use_stderr() => {
            output::tell(&usage.render().ansi().to_string());
            Ok(Status::Error)
        }
        Err(help) => output::show(&help.render().ansi().to_string()).map(|()| Status::Success),
    };
    ended.unwrap_or_else(Failure::announce).into()
}

fn run(command: Command) -> Result<Status, Failure> {
    // These have results to print after an interrupt, or go on.
    if !matches!(command, Command::Refine(_) | Command::Check(_) | Command::Repl(_)) {
        interrupt::exit_at_once();
    }
    match command {
        Command::Refine(call) => verify::refine(&call),
        Command::Check(call) => verify::check(&call),
        Command::Typecheck(call) => inspect::typecheck(&call),
        Command::Eval(call) => inspect::eval(&call),
        Command::Lts(call) => inspect::lts(&call),
        Command::Explore(call) => explore::explore(&call),
        Command::Repl(call) => repl::repl(&call),
        Command::Fdr(call) => fdr::run(&call),
        Command::Lsp { .. } => Ok(match crate::lsp::serve(std::io::stdin(), std::io::stdout()) {
            crate::lsp::Parting::Orderly => Status::Success,
            crate::lsp::Parting::Abrupt => Status::Failed,
        }),
        Command::Models { folder } => models::write(&folder),
        Command::Completions { shell } => {
            // The generator panics if its writer fails.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "tracefine", &mut script);
            output::write(&script).map(|()| Status::Success)
        }
    }
}
