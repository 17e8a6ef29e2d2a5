//! The command line as it is typed. The doc comments are the help text.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use chrono::NaiveDate;
use clap::{Args, Parser, Subcommand};

use super::reading::{Pairs, RateArguments, ReadingArguments, exit_columns, setting};
use crate::basis::mortality::Sex;
use crate::basis::vasicek::{Estimator, Step};
use crate::error::{Error, Result};
use crate::input::mortality::tables::Layout;
use crate::input::words::SexWord;
use crate::pipeline::forms::iso_date;
use crate::pipeline::portfolio::named_path;
use crate::pipeline::{Overrides, Settings};

/// Values life insurance portfolios: policy reserves and liability reports from a YAML pipeline.
#[derive(Parser)]
#[command(
    name = "cadangan",
    version,
    after_help = "\
Example:
  cadangan init demo
  cadangan run demo/monthly.yaml

Exit codes: 0 done; 1 the system failed; 2 the call, the pipeline or an input is unusable; 3 too many rejected rows;
4 a control failed."
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    /// A folder of mortality tables, rate histories and curves, so that `tmi_2019` finds tmi_2019.csv, .xlsx or .xml. May be repeated
    #[arg(long, global = true, env = "CADANGAN_TABLES", value_name = "DIR", value_parser = folder, display_order = 50)]
    pub tables: Vec<PathBuf>,
}

#[derive(Subcommand)]
pub enum Command {
    /// Value the portfolio, write the results and print the totals
    #[command(after_help = "Example:\n  cadangan run monthly.yaml --valuation-date 2026-12-31 --tables tables")]
    Run(RunArguments),
    /// Close a month: value it, explain the movement since the date before, close IFRS 17 if it is set, and bring the history up to date
    #[command(after_help = "Example:\n  cadangan close pipeline.yaml --valuation-date 2026-11-30")]
    Close(RunArguments),
    /// Close IFRS 17 (PSAK 117) from a date's run: its groups, their expected flows, and the statements
    #[command(after_help = "Example:\n  cadangan ifrs17 pipeline.yaml --valuation-date 2026-11-30")]
    Ifrs17 {
        #[command(flatten)]
        pipeline: PipelineArguments,
        /// The group that the workbook works out in live formulas. Default: the one with the most margin or loss
        #[arg(long, value_name = "NAME")]
        group: Option<String>,
    },
    /// Sign a date's results, so that no command replaces them and any change to them is found
    #[command(
        after_help = "Example:\n  cadangan sign outputs/monthly/2026-11-30 --by \"Appointed actuary\" --note final"
    )]
    Sign {
        /// The result folder of one date
        results: PathBuf,
        /// Who signs. Default: the name that you are logged in with
        #[arg(long, value_name = "NAME")]
        by: Option<String>,
        /// Kept with the signature
        #[arg(long, value_name = "TEXT")]
        note: Option<String>,
        /// Take the signature back, so that the date can be run again. signatures.csv records it
        #[arg(long)]
        withdraw: bool,
    },
    /// Stack the tables of every date that is in a folder already, for a dashboard
    #[command(after_help = "Example:\n  cadangan history outputs/monthly")]
    History {
        /// The folder that holds each date's results
        dir: PathBuf,
    },
    /// Read and validate everything, print what was detected and the control totals, and write nothing
    #[command(after_help = "Example:\n  cadangan check monthly.yaml --portfolio extract.xlsx")]
    Check(RunArguments),
    /// Write a commented pipeline and two months of a sample portfolio that run as they are
    #[command(after_help = "Example:\n  cadangan init demo && cadangan run demo/monthly.yaml")]
    Init {
        /// The folder to write to; no file in it is overwritten
        dir: PathBuf,
        /// Write a made-up insurer instead: three systems and three months, to try `close` on
        #[arg(long)]
        insurer: bool,
    },
    /// Write a synthetic portfolio for the pipeline that `init` writes
    #[command(after_help = "Example:\n  cadangan generate --policies 1000000 --seed 7 --out big.parquet")]
    Generate {
        /// How many policies
        #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=1_000_000_000))]
        policies: u64,
        /// The same seed gives the same portfolio
        #[arg(long, value_name = "S", default_value_t = 1)]
        seed: u64,
        /// A name that ends in .csv or .parquet
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
    },
    /// Print a table's commutation columns as CSV, with a radix of 100,000
    #[command(after_help = "Example:\n  cadangan commutation --mortality cso_1980 --interest 0.055 --sex female")]
    Commutation(CommutationArguments),
    /// Fit the Vasicek model to a history of interest rates
    #[command(after_help = "Example:\n  cadangan fit-rates rates.xlsx --from 2010-01-01 --to 2022-12-31 --step year")]
    FitRates(FitArguments),
    /// Show one policy's working, step by step, from a pipeline or from a folder of results
    #[command(
        after_help = "Example:\n  cadangan explain monthly.yaml --policy P0000007 --xlsx P0000007.xlsx\n  cadangan explain outputs/monthly/2026-11-30 --policy P0000007"
    )]
    Explain {
        #[command(flatten)]
        pipeline: PipelineArguments,
        /// The policy's id
        #[arg(long, value_name = "ID", allow_hyphen_values = true)]
        policy: String,
        /// Also write the working as a workbook with live formulas
        #[arg(long, value_name = "FILE")]
        xlsx: Option<PathBuf>,
    },
    /// Explain why the liability changed between two runs
    #[command(
        after_help = "Example:\n  cadangan movement outputs/monthly/2026-11-30 outputs/monthly/2026-12-31 \\\n    --exits data/exits_2026-12-31.csv --output outputs/movement/2026-12-31"
    )]
    Movement {
        /// The earlier run's result folder
        opening_dir: PathBuf,
        /// The later run's result folder
        closing_dir: PathBuf,
        /// The folder to write: a new one, or that of an earlier movement
        #[arg(long, value_name = "DIR")]
        output: PathBuf,
        /// A table, a folder or a glob with `policy_id` and `reason`, and perhaps `date` and `paid`, to tell deaths from other exits
        #[arg(long, value_name = "FILE")]
        exits: Option<PathBuf>,
        /// Names the columns of the exits, as in `policy_id=pol_num,reason=status`
        #[arg(long, value_name = "KEY=HEADER", value_parser = exit_columns, requires = "exits")]
        columns: Vec<Pairs<String>>,
        /// Default: one for each core
        #[arg(long, value_name = "N")]
        threads: Option<NonZeroUsize>,
        #[command(flatten)]
        reading: ReadingArguments,
    },
    /// Print the JSON Schema of the pipeline file, for editors
    #[command(after_help = "Example:\n  cadangan schema > pipeline.schema.json")]
    Schema,
    /// Print a shell's completion script
    #[command(
        after_help = "Example:\n  cadangan completions bash > ~/.local/share/bash-completion/completions/cadangan"
    )]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct PipelineArguments {
    /// The pipeline's YAML file. `explain` takes the result folder of one date too
    pipeline: PathBuf,
    /// Value at this date, such as 2026-11-30, in place of the file's
    #[arg(long, value_name = "DATE", value_parser = iso_date)]
    valuation_date: Option<NaiveDate>,
    /// Read this file, folder or glob in place of the file's. With several sources write NAME=PATH, once for each to replace
    #[arg(long, value_name = "PATH")]
    portfolio: Vec<PathBuf>,
    /// Write each date's results under this folder in place of the file's
    #[arg(long, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Default: one for each core. No result depends on it
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Rows to value at a time; fewer use less memory. No result depends on it
    #[arg(long, value_name = "N")]
    batch_rows: Option<NonZeroUsize>,
    /// Value each policy alone, without compiled formulas: many times slower, and a check on the usual route
    #[arg(long)]
    plain: bool,
}

#[derive(Args)]
pub struct RunArguments {
    #[command(flatten)]
    pipeline: PipelineArguments,
    /// Go on although a control fails. The manifest records it
    #[arg(long)]
    accept_controls: bool,
}

impl RunArguments {
    pub fn load(self, tables: Vec<PathBuf>) -> Result<Settings> {
        self.overrides(tables).and_then(|(path, overrides)| Settings::load(&path, &overrides))
    }

    pub fn overrides(self, tables: Vec<PathBuf>) -> Result<(PathBuf, Overrides)> {
        let (path, overrides) = self.pipeline.overrides(tables)?;
        Ok((path, Overrides { accept_controls: self.accept_controls, ..overrides }))
    }
}

impl PipelineArguments {
    /// The folder of results that was given in place of a pipeline, if one was.
    pub fn results(&self) -> Result<Option<&Path>> {
        if self.pipeline.is_dir()
            && (self.valuation_date.is_some() || self.output.is_some() || !self.portfolio.is_empty())
        {
            let problem = "a result folder has its own date and policies. Name the folder of one date, without --valuation-date, --portfolio and --output";
            return Err(Error::in_file(&self.pipeline, problem));
        }
        Ok(self.pipeline.is_dir().then_some(&self.pipeline))
    }

    pub fn overrides(self, tables: Vec<PathBuf>) -> Result<(PathBuf, Overrides)> {
        let Self { pipeline, valuation_date, portfolio, output, threads, batch_rows, plain } = self;
        let mut overrides =
            Overrides { valuation_date, output, tables, threads, batch_rows, plain, ..Overrides::default() };
        match &portfolio[..] {
            // Only the pipeline can tell `NAME=PATH` from a folder such as `month=11`.
            [only] => overrides.portfolio = Some(only.clone()),
            several => {
                overrides.sources = several.iter().filter_map(|given| named_path(given)).collect();
                if overrides.sources.len() < several.len() {
                    return Err(Error::input(
                        "--portfolio is given more than once. Write each as NAME=PATH, each for another source",
                    ));
                }
            }
        }
        Ok((pipeline, overrides))
    }
}

#[derive(Args)]
pub struct CommutationArguments {
    /// `cso_1980`, `sult`, a name in the tables folder, or a file
    #[arg(long, value_name = "NAME_OR_FILE")]
    pub mortality: String,
    /// The yearly effective rate as a fraction, such as 0.055
    #[arg(long, value_name = "I", allow_negative_numbers = true, value_parser = rate)]
    pub interest: f64,
    /// `male` or `female`. Default: male
    #[arg(long, value_name = "S", value_parser = sex)]
    pub sex: Option<Sex>,
    /// Start at this age; a select table is read along its row. Default: the table's first age, on ultimate rates
    #[arg(long, value_name = "X")]
    pub issue_age: Option<u32>,
    /// What a select table's rows stand for: `issue_age` or `attained_age`
    #[arg(long, value_parser = setting::<Layout>)]
    pub layout: Option<Layout>,
    /// Whether the file has central rates m, which are converted to q. Default: as its title or header says
    #[arg(long, value_name = "true|false")]
    pub central_rates: Option<bool>,
    #[command(flatten)]
    pub file: RateArguments,
}

#[derive(Args)]
pub struct FitArguments {
    /// A table of dates and rates, or its name in the tables folder
    pub file: String,
    /// The first date of the window. Default: the history's first
    #[arg(long, value_name = "DATE", value_parser = iso_date)]
    pub from: Option<NaiveDate>,
    /// The last date of the window. Default: the history's last
    #[arg(long, value_name = "DATE", value_parser = iso_date)]
    pub to: Option<NaiveDate>,
    /// Fit on each month's closing rate, or on the averages of calendar years
    #[arg(long, value_name = "month|year", default_value = "month", value_parser = setting::<Step>)]
    pub step: Step,
    /// Ordinary least squares, or least squares weighted by one over the rate
    #[arg(long, value_name = "exact|weighted", default_value = "exact", value_parser = setting::<Estimator>)]
    pub estimator: Estimator,
    /// The same as --columns rate=NAME
    #[arg(long, value_name = "NAME")]
    pub rate_column: Option<String>,
    /// Print the parameters as JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub reading: RateArguments,
}

/// An empty variable is as good as an unset one, which clap's own parser does not allow.
fn folder(text: &str) -> Result<PathBuf, String> {
    Ok(text.into())
}

fn rate(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|rate: &f64| rate.abs() < 1.0)
        .ok_or_else(|| "give a fraction between -1 and 1: for 5.5%, write 0.055".into())
}

fn sex(text: &str) -> Result<Sex, String> {
    SexWord::parse(text).and_then(|word| word.sex(None)).ok_or_else(|| "give `male` or `female`".into())
}
