//! The reports of the last crashes, as numbered files on the card.

use crate::fs::{self, ErrorKind, Result};
use crate::system::console::{self, Text};
use crate::system::{last_words, reset};
use crate::threads::sync::KernelMutex;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

const FOLDER: &str = "crashes";
const MOST_KEPT: usize = 8;

/// A crash whose report is on the card.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Crash {
    number: u32,
}

impl Crash {
    /// One more than that of the report before it, or 1 if the card had none.
    pub fn number(&self) -> u32 {
        self.number
    }

    /// Its file, which may be removed, as once it has been sent home.
    pub fn path(&self) -> String {
        format!("{FOLDER}/{}.txt", self.number)
    }

    /// The report, as `cargo xtask decode` takes it. The first line has the cause.
    pub fn report(&self) -> Result<String> {
        Ok(String::from_utf8_lossy(&fs::read(self.path())?).into())
    }

    /// Any other file in the folder is the user's.
    fn named(name: &str) -> Option<Self> {
        let number = name.split_once('.')?.0.parse().ok()?;
        name.eq_ignore_ascii_case(&format!("{number}.txt")).then_some(Self { number })
    }
}

/// The last eight crashes, oldest first. An image that calls this keeps their reports.
///
/// ```no_run
/// for crash in pepita::reset::crashes()? {
///     pepita::println!("{}", crash.report()?);
///     pepita::fs::remove_file(crash.path())?;
/// }
/// # Ok::<(), pepita::fs::Error>(())
/// ```
pub fn crashes() -> Result<Vec<Crash>> {
    reset::require();
    list()
}

fn list() -> Result<Vec<Crash>> {
    let entries = match fs::read_dir(FOLDER) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries?,
    };
    let mut crashes = Vec::new();
    for entry in entries {
        let entry = entry?;
        if let Some(crash) = Crash::named(entry.file_name())
            && entry.metadata()?.is_file()
        {
            crashes.insert(crashes.partition_point(|&other| other < crash), crash);
        }
    }
    Ok(crashes)
}

/// Puts the last boot's report on the card. Each application waits for that before its `main`,
/// which may well crash again at once.
pub fn save_last_crash() {
    static SAVING: KernelMutex<()> = KernelMutex::new(());
    let _turn = SAVING.lock_forever();
    last_words::hand_over(|report| {
        if let Err(error) = add(report) {
            let mut text = Text::new(console::poll_out);
            text.begin_warning().str("Pepita: the report of the last crash is lost: ");
            text.str(error.message()).str("\n").end_remark().finish();
        }
    });
}

fn add(report: &[u8]) -> Result<()> {
    let earlier = list()?;
    // First, so that a full card has room.
    for old in earlier.iter().rev().skip(MOST_KEPT - 1) {
        fs::remove_file(old.path())?;
    }
    let number = earlier.last().map_or(1, |last| last.number.saturating_add(1));
    fs::create_dir_all(FOLDER)?;
    fs::write(Crash { number }.path(), report)
}
