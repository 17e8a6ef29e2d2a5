//! The command line: arguments in, text and an exit code out.

mod arguments;
mod closing;
mod ifrs17;
mod rates;
mod reading;
mod terminal;
mod valuing;

use std::io::{self, Write};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use self::arguments::{Arguments, Command};
use self::terminal::print;
use crate::error::{Error, ErrorKind, Result};
use crate::input::exits::ExitLists;
use crate::input::list::ListFile;
use crate::parallel::on_a_large_stack;
use crate::pipeline::file::schema::SCHEMA;
use crate::pipeline::ifrs17::OfFlows;
use crate::pipeline::{Settings, thread_count};
use crate::sample::insurer;
use crate::{input, sample, shell};

/// Runs the `cadangan` command on the process's arguments.
pub fn main() -> ExitCode {
    let report_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !input::guard::is_guarded() {
            report_panic(panic);
        }
    }));
    let arguments = Arguments::parse();
    let Err(error) = on_a_large_stack(|| execute(arguments)).and_then(|text| print(&text)) else {
        return ExitCode::SUCCESS;
    };
    _ = writeln!(io::stderr(), "error: {error}");
    ExitCode::from(match error.kind() {
        ErrorKind::System => 1,
        ErrorKind::Input => 2,
        ErrorKind::TooManyRejects => 3,
        ErrorKind::ControlFailed => 4,
    })
}

/// Returns what goes to stdout.
fn execute(Arguments { command, mut tables }: Arguments) -> Result<String> {
    tables.retain(|folder| !folder.as_os_str().is_empty());
    match command {
        Command::Run(arguments) => valuing::run(&arguments.load(tables)?),
        Command::Close(arguments) => {
            let (path, overrides) = arguments.overrides(tables)?;
            match OfFlows::load(&path, &overrides)? {
                Some(flows) => ifrs17::of_flows(&flows, None, true),
                None => closing::close(&Settings::for_a_close(&path, &overrides)?),
            }
        }
        Command::Ifrs17 { pipeline, group } => {
            let (path, overrides) = pipeline.overrides(tables)?;
            if overrides.portfolio.is_some() || !overrides.sources.is_empty() {
                return Err(Error::input(
                    "`ifrs17` reads the run of its date, and no extract. Give --portfolio to `run` or `close`",
                ));
            }
            ifrs17::ifrs17(&path, &overrides, group.as_deref())
        }
        Command::Check(arguments) => valuing::check(&arguments.load(tables)?),
        Command::Sign { results, by, note, withdraw } => closing::sign(&results, by, note, withdraw),
        Command::History { dir } => closing::history(&dir),
        Command::Explain { pipeline, policy, xlsx } => match pipeline.results()? {
            Some(folder) => valuing::explain_stored(folder, &policy, xlsx.as_deref()),
            None => {
                let (path, overrides) = pipeline.overrides(tables)?;
                valuing::explain(&Settings::load(&path, &overrides)?, &policy, xlsx.as_deref())
            }
        },
        Command::Movement { opening_dir, closing_dir, output, exits, columns, threads, reading } => {
            let mut options = reading.options()?;
            options.tidying.names = columns.concat();
            let given = options.tidying.first_key().or(options.given.first().copied());
            if let Some(key) = given.filter(|_| exits.is_none()) {
                let problem = format!("{} is for the list of exits. Name one with --exits", options.key(key));
                return Err(Error::input(problem));
            }
            let exits = ExitLists {
                lists: Vec::from_iter(exits.map(|path| ListFile { path, options, ..ListFile::default() })),
                ..ExitLists::default()
            };
            closing::movement([&opening_dir, &closing_dir], exits, &output, thread_count(threads))
        }
        Command::Commutation(arguments) => rates::commutation(arguments, tables),
        Command::FitRates(arguments) => rates::fit(arguments, tables),
        Command::Init { dir, insurer: true } => {
            let pipeline = insurer::init(&dir)?;
            let close = |date| format!("  cadangan close {} --valuation-date {date}\n", shell::typed(&pipeline));
            Ok(format!(
                "Wrote {} and three months of its data. Next:\n{}",
                pipeline.display(),
                insurer::DATES.map(close).concat()
            ))
        }
        Command::Init { dir, insurer: false } => {
            let pipeline = sample::init(&dir)?;
            let next = format!("cadangan run {}", shell::typed(&pipeline));
            Ok(format!("Wrote {} and its sample data. Next:\n  {next}\n", pipeline.display()))
        }
        Command::Generate { policies, seed, out } => {
            sample::generate(policies, seed, &out).map(|()| format!("Wrote {policies} policies to {}\n", out.display()))
        }
        Command::Schema => Ok(SCHEMA.into()),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "cadangan", &mut script);
            Ok(String::from_utf8_lossy(&script).into_owned())
        }
    }
}
