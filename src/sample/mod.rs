//! A made-up portfolio of an Indonesian insurer, and the pipeline that values it.

pub mod insurer;

use std::path::{Path, PathBuf};

use arrow_array::{Float64Array, Int32Array, RecordBatch, StringArray};
use chrono::{Days, NaiveDate};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::{Distribution, StandardNormal};

use crate::basis::calendar::add_months;
use crate::basis::mortality::Sex;
use crate::error::{Error, Result};
use crate::limits;
use crate::pipeline::file::schema::SCHEMA;
use crate::report::csv::{self, CsvWriter};
use crate::report::parquet::{self, Compress, ParquetWriter};
use crate::report::publish::{check_free, write_bytes, write_whole};
use crate::valuation::table_builder::{TableBuilder, dates};

const PIPELINE: &str = include_str!("../../pipelines/monthly.yaml");
const OPENING: NaiveDate = NaiveDate::from_ymd_opt(2026, 11, 30).expect("a real date");
const CLOSING: NaiveDate = NaiveDate::from_ymd_opt(2026, 12, 31).expect("a real date");
const SAMPLE_POLICIES: u64 = 3000;
const RETENTION: f64 = 500e6;
const NEW_POLICIES: u64 = 45;

/// Name, share of the policies, typical sum assured in millions, and the terms on offer in months.
const PRODUCTS: [(&str, u32, f64, &[u32]); 5] = [
    ("BERJANGKA", 22, 350.0, &[60, 120, 180, 240]),
    ("DWIGUNA", 30, 100.0, &[120, 180, 240, 300]),
    ("SEUMUR_HIDUP", 16, 200.0, &[]),
    ("DANA_HARI_TUA", 7, 75.0, &[120, 180, 240]),
    ("KREDIT", 25, 150.0, &[12, 18, 24, 36, 60, 96, 120, 180]),
];
const BRANCHES: [(&str, u32); 6] =
    [("Jakarta", 38), ("Surabaya", 19), ("Bandung", 14), ("Medan", 12), ("Makassar", 9), ("Denpasar", 8)];

struct Row {
    number: u64,
    product: &'static str,
    branch: &'static str,
    lives: [Option<(Sex, NaiveDate)>; 2],
    issue_date: NaiveDate,
    term_months: Option<u32>,
    premium_years: Option<u32>,
    frequency: &'static str,
    sum_assured: f64,
    loan_rate: Option<f64>,
    mortality_factor: Option<f64>,
    state: Option<&'static str>,
    annual_premium: Option<f64>,
    ceded_share: Option<f64>,
}

fn weighted<T: Copy>(random: &mut ChaCha8Rng, choices: &[(T, u32)]) -> T {
    let mut left = random.random_range(0..choices.iter().map(|(_, weight)| weight).sum::<u32>());
    let chosen = choices.iter().find(|(_, weight)| left.checked_sub(*weight).map(|rest| left = rest).is_none());
    chosen.unwrap_or(&choices[0]).0
}

impl Row {
    /// A policy in force at the opening date, or one issued in the month after it.
    fn random(random: &mut ChaCha8Rng, number: u64, is_new: bool) -> Self {
        let (product, _, typical, terms) = weighted(random, &PRODUCTS.map(|product| (product, product.1)));
        let is_loan = product == "KREDIT";
        let term_months = (!terms.is_empty()).then(|| terms[random.random_range(0..terms.len())]);
        let oldest_days = (OPENING - add_months(OPENING, -(term_months.unwrap_or(300) as i32))).num_days() as u64;
        let issue_date = if is_new {
            CLOSING - Days::new(random.random_range(0..31))
        } else {
            OPENING - Days::new(random.random_range(0..oldest_days - 2))
        };
        let sex = weighted(random, &[(Sex::Male, 55), (Sex::Female, 45)]);
        let birth =
            issue_date - Days::new(365 * 20 + random.random_range(0..365 * 17) + random.random_range(0..365 * 21));
        let spouse =
            (if sex == Sex::Male { Sex::Female } else { Sex::Male }, add_months(birth, random.random_range(-48..24)));
        let frequency = if is_loan {
            "single"
        } else {
            weighted(random, &[("12", 40), ("1", 35), ("4", 12), ("2", 8), ("single", 5)])
        };
        let limited = weighted(random, &[(None, 55), (Some(5), 15), (Some(10), 22), (Some(20), 8)]);
        let size: f64 = StandardNormal.sample(random);
        Self {
            number,
            product,
            branch: weighted(random, &BRANCHES),
            lives: [Some((sex, birth)), random.random_bool(0.06).then_some(spouse)],
            issue_date,
            term_months,
            premium_years: limited
                .filter(|years| frequency != "single" && term_months.is_none_or(|term| 12 * years < term)),
            frequency,
            sum_assured: (typical * (0.7 * size).exp() / 5.0).ceil() * 5e6,
            loan_rate: is_loan.then(|| f64::from(random.random_range(32..=72_u32)) / 400.0),
            mortality_factor: weighted(random, &[(None, 92), (Some(1.25), 4), (Some(1.5), 3), (Some(2.0), 1)]),
            state: None,
            annual_premium: None,
            ceded_share: None,
        }
    }

    /// Reinsures what is above a retention, and turns a few endowments into the sample's other products.
    fn varied(mut self) -> Self {
        self.ceded_share =
            (self.sum_assured > RETENTION).then(|| (100.0 * (1.0 - RETENTION / self.sum_assured)).ceil() / 100.0);
        let (product, state) = match self.number % 60 {
            _ if self.product != "DWIGUNA" || self.frequency == "single" => return self,
            10 | 30 | 50 => {
                let sum_assured = 20.0 * self.sum_assured;
                return Self {
                    product: "KUMPULAN",
                    lives: [None; 2],
                    term_months: Some(12),
                    premium_years: None,
                    sum_assured,
                    mortality_factor: None,
                    annual_premium: Some(3.0 * sum_assured / 1000.0),
                    ceded_share: Some(0.5),
                    ..self
                };
            }
            0 => ("PREMI_KEMBALI", "active"),
            20 => ("BEASISWA", if self.number.is_multiple_of(7) { "orphaned" } else { "active" }),
            40 => ("KRITIS", if self.number.is_multiple_of(7) { "ill" } else { "active" }),
            _ => return self,
        };
        Self { product, state: Some(state), lives: [self.lives[0], None], ..self }
    }

    fn id(&self) -> String {
        format!("P{:07}", self.number)
    }
}

fn table(rows: &[Row]) -> RecordBatch {
    let text = |cell: &dyn Fn(&Row) -> Option<&str>| rows.iter().map(cell).collect::<StringArray>();
    let whole = |cell: &dyn Fn(&Row) -> Option<u32>| {
        rows.iter().map(|row| cell(row).map(|number| number as i32)).collect::<Int32Array>()
    };
    let mut table = TableBuilder::default();
    table.required("policy_id", StringArray::from_iter_values(rows.iter().map(Row::id)));
    table.required("product", text(&|row| Some(row.product))).required("branch", text(&|row| Some(row.branch)));
    for (life, (sex, birth)) in [("sex", "birth_date"), ("sex_2", "birth_date_2")].into_iter().enumerate() {
        table.optional(sex, text(&|row| Some(row.lives[life]?.0.name())));
        table.optional(birth, dates(rows.iter().map(|row| Some(row.lives[life]?.1))));
    }
    table.optional("issue_date", dates(rows.iter().map(|row| Some(row.issue_date))));
    let term_years = whole(&|row| row.term_months.filter(|_| row.loan_rate.is_none()).map(|months| months / 12));
    table.optional("term_years", term_years);
    table.optional("term_months", whole(&|row| row.term_months.filter(|_| row.loan_rate.is_some())));
    table.optional("premium_years", whole(&|row| row.premium_years));
    table.required("premium_frequency", text(&|row| Some(row.frequency)));
    table.doubles("sum_assured", rows.iter().map(|row| row.sum_assured).collect());
    table.optional("loan_rate", rows.iter().map(|row| row.loan_rate).collect::<Float64Array>());
    table.optional("mortality_factor", rows.iter().map(|row| row.mortality_factor).collect::<Float64Array>());
    if rows.iter().any(|row| row.state.is_some()) {
        table.optional("state", text(&|row| row.state));
        table.optional("annual_premium", rows.iter().map(|row| row.annual_premium).collect::<Float64Array>());
        table.optional("ceded_share", rows.iter().map(|row| row.ceded_share).collect::<Float64Array>());
    }
    table.finish()
}

/// Only the five plans, which the sample pipeline of every release can value.
pub fn generate(policies: u64, seed: u64, out: &Path) -> Result<()> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut batches = (1..=policies).step_by(limits::BATCH_ROWS).map(|first| {
        let numbers = (first..=policies).take(limits::BATCH_ROWS);
        table(&numbers.map(|number| Row::random(&mut random, number, false)).collect::<Vec<_>>())
    });
    match out.extension().map(|ending| ending.to_ascii_lowercase()).as_ref().and_then(|ending| ending.to_str()) {
        Some("csv") => write_whole(out, |path| {
            let mut writer = CsvWriter::create(path.into(), &csv::headers(&table(&[])))?;
            batches.try_for_each(|rows| writer.append(&rows))?;
            writer.finish()
        }),
        Some("parquet") => write_whole(out, |path| {
            let mut writer = ParquetWriter::new(path.into());
            batches.try_for_each(|rows| writer.append(parquet::encode(&rows, Compress::Everything)?))?;
            writer.finish()
        }),
        _ => Err(Error::in_file(out, "the name must end in .csv or .parquet")),
    }
}

/// Writes the pipeline, two months of its portfolio and the exits between them. Returns the pipeline's path.
pub fn init(folder: &Path) -> Result<PathBuf> {
    let names = [
        "monthly.yaml".into(),
        "pipeline.schema.json".into(),
        format!("data/portfolio_{OPENING}.csv"),
        format!("data/portfolio_{CLOSING}.csv"),
        format!("data/exits_{CLOSING}.csv"),
    ];
    let paths = names.map(|name| folder.join(name));
    check_free(folder, &paths)?;
    let [pipeline, schema, opening, closing, exits] = paths;

    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut rows: Vec<Row> =
        (1..=SAMPLE_POLICIES).map(|number| Row::random(&mut random, number, false).varied()).collect();
    write_whole(&opening, |path| csv::write(path.into(), &table(&rows)))?;
    write_whole(&exits, |path| {
        let (mut writer, mut staying) = (CsvWriter::create(path.into(), &["policy_id", "reason"])?, Vec::new());
        for row in rows.drain(..) {
            let has_matured = row.product != "KUMPULAN"
                && row.term_months.is_some_and(|months| add_months(row.issue_date, months as i32) <= CLOSING);
            match weighted(&mut random, &[(None, 9915), (Some("lapse"), 70), (Some("death"), 15)]) {
                _ if has_matured => {}
                Some(reason) => writer.row(&[&row.id(), reason])?,
                None => staying.push(row),
            }
        }
        rows = staying;
        writer.finish()
    })?;
    rows.extend((1..=NEW_POLICIES).map(|number| Row::random(&mut random, SAMPLE_POLICIES + number, true).varied()));
    // One policy changes its state during the month.
    if let Some(row) = rows.iter_mut().find(|row| row.product == "KRITIS" && row.state == Some("active")) {
        row.state = Some("ill");
    }
    write_whole(&closing, |path| csv::write(path.into(), &table(&rows)))?;
    write_bytes(&schema, SCHEMA.as_bytes())?;
    // In the project, the pipeline is one folder down from its data.
    write_bytes(&pipeline, PIPELINE.replace("../", "").as_bytes())?;
    Ok(pipeline)
}
