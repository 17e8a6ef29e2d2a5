//! A made-up insurer with three systems and three months, to try a close on.

use std::path::{Path, PathBuf};

use crate::error::Result;
use crate::report::publish::{check_free, write_bytes};

pub const DATES: [&str; 3] = ["2026-09-30", "2026-10-31", "2026-11-30"];

macro_rules! files {
    ($($name:literal,)*) => {
        [$(($name, include_bytes!(concat!("../../pipelines/insurer/", $name)) as &[u8])),*]
    };
}

/// The pipeline comes last, so that a folder which has it is whole.
const FILES: [(&str, &[u8]); 17] = files![
    "Asumsi.xlsx",
    "aktual.csv",
    "extract/BANK_AJK_20260930.csv",
    "extract/BANK_AJK_20261031.csv",
    "extract/BANK_AJK_20261130.csv",
    "extract/GROUP_2026-09.txt",
    "extract/GROUP_2026-10.txt",
    "extract/GROUP_2026-11.txt",
    "extract/INDIVIDU_202609.xlsx",
    "extract/INDIVIDU_202610.xlsx",
    "extract/INDIVIDU_202611.xlsx",
    "klaim.csv",
    "kurva/Kurva_202609.xlsx",
    "kurva/Kurva_202610.xlsx",
    "kurva/Kurva_202611.xlsx",
    "saldo_transisi.csv",
    "pipeline.yaml",
];

/// Returns the pipeline's path.
pub fn init(folder: &Path) -> Result<PathBuf> {
    let paths = FILES.map(|(name, _)| folder.join(name));
    check_free(folder, &paths)?;
    paths.iter().zip(FILES).try_for_each(|(path, (_, bytes))| write_bytes(path, bytes))?;
    let [.., pipeline] = paths;
    Ok(pipeline)
}
