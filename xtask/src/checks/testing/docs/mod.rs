//! Compiles and runs the examples in the README, the manual and the kernel's rustdoc.

mod batch;
mod extract;

use super::needs::Need;
use super::report::Stopwatch;
use super::run::Run;
use super::sources::files_under;
use super::spec;
use super::{Plan, board};
use crate::build;
use crate::config::{self, Overrides};
use crate::document::Document;
use crate::host::files;
use crate::host::project::Project;
use anyhow::{Result, bail, ensure};
use extract::Block;
use std::path::{Path, PathBuf};

const PANIC_STATUS: i32 = 101;

pub fn plan(plan: &mut Plan) -> Result<()> {
    let project = plan.project;
    plan.add_check("doc/config.toml", Need::Nothing, |project, _| {
        config::load(project, &Overrides::default()).map(drop)
    });
    let mut batch = Vec::new();
    for (page, block) in blocks(project)? {
        let relative = page.strip_prefix(&project.root)?.display();
        let name = format!("doc/{relative}:{}", block.line).replace("doc/docs/", "doc/");
        if block.has("toml") && block.text.trim_start().starts_with("# config.toml") {
            let document = Document::new(&page, "\n".repeat(block.line) + &block.text);
            plan.add_check(&name, Need::Nothing, move |_, _| config::check(&document));
        } else if block.has("c") || block.has("cpp") && plan.asks_for_cpp() {
            let (name, ending) = match block.has("c") {
                true => (name, "c"),
                false => (name.replacen("doc/", "doc/cpp/", 1), "cpp"),
            };
            let file = format!("{relative}-{}.{ending}", block.line).replace('/', "-");
            let file = project.output_dir().join("doc-examples").join(file);
            let example = Example { name: name.clone(), file, block };
            plan.add_check(&name, Need::C, move |p, watch| example.check_c(p, watch));
        } else if block.has("tls") {
            // rustls is slow to build, so the longer run in `xtask/tests/tls.rs` compiles these.
        } else if block.has("rust") && plan.wants(&name) {
            let file = format!("{relative}-{}.rs", block.line).replace('/', "-");
            let file = project.output_dir().join("doc-examples").join(file);
            let example = Example { name, file, block };
            if example.can_share_an_image() {
                batch.push(example);
            } else {
                let name = example.name.clone();
                plan.add_check(&name, Need::Board, move |p, watch| example.check_alone(p, watch));
            }
        }
    }
    if !batch.is_empty() {
        batch::plan(plan, batch)?;
    }
    Ok(())
}

fn blocks(project: &Project) -> Result<Vec<(PathBuf, Block)>> {
    let mut pages = files_under(&project.root.join("docs"), "md");
    pages.extend(Some(project.root.join("README.md")).filter(|page| page.exists()));
    pages.extend(files_under(&project.kernel_dir().join("src"), "rs"));
    let mut blocks = Vec::new();
    for page in pages {
        let document = Document::read(&page)?;
        let found = match page.extension().is_some_and(|kind| kind == "rs") {
            true => extract::from_doc_comments(document.text()),
            false => extract::from_markdown(document.text()),
        };
        blocks.extend(found.into_iter().map(|block| (page.clone(), block)));
    }
    Ok(blocks)
}

/// A block of Rust, C or C++.
struct Example {
    name: String,
    /// Where its code is written out: named after the page, and on the same lines.
    file: PathBuf,
    block: Block,
}

impl Example {
    fn is_application(&self) -> bool {
        self.block.text.contains("fn main(")
    }

    fn can_share_an_image(&self) -> bool {
        !self.is_application() && !self.block.has("compile_fail") && self.check_tags().is_ok()
    }

    fn error_codes(&self) -> impl Iterator<Item = &String> {
        self.block.tags.iter().filter(|tag| tag.starts_with("E0"))
    }

    fn check_tags(&self) -> Result<()> {
        let known = ["rust", "no_run", "should_panic", "compile_fail"];
        for tag in &self.block.tags {
            ensure!(
                known.contains(&tag.as_str()) || self.error_codes().any(|code| code == tag),
                "`{tag}` is not a tag that the tests know\n  = help: use `no_run`, \
                 `should_panic` or `compile_fail`; mark what is not meant to compile as `text`"
            );
        }
        Ok(())
    }

    /// The code with a public `main`, after `attributes`.
    fn write(&self, attributes: &str) -> Result<()> {
        let code = extract::reveal(&self.block.text);
        let padding = "\n".repeat(self.block.line);
        let source = if self.is_application() {
            let code = code.replace("pub fn main(", "fn main(");
            format!("{attributes}{padding}{}", code.replace("fn main(", "pub fn main("))
        } else if code.trim_end().ends_with("(())") {
            // As in rustdoc, a last line such as `Ok::<(), Error>(())` allows `?`.
            format!(
                "{attributes} pub fn main() {{ example().unwrap() }} \
                 fn example() -> Result<(), impl core::fmt::Debug> {{{padding}{code}}}\n"
            )
        } else {
            format!("{attributes} pub fn main() {{{padding}{code};}}\n")
        };
        files::update(&self.file, source).map(drop)
    }

    /// Whether the compiler's `messages` point into this example.
    fn is_blamed_in(&self, messages: &str) -> bool {
        let file = self.file.file_name().unwrap_or_default();
        messages.contains(&format!("{}:", file.display()))
    }

    /// How it must run, as part of `program`.
    fn run(&self, project: &Project, program: &Path) -> Result<Run> {
        let mut run = spec::runs_of_file(project, &self.name, program)?.remove(0);
        if self.is_application() && self.block.text.contains("task::run(") {
            // So that it shares a kernel with the board tests. The build must still find `async`.
            run.settings.features.insert("net");
        }
        if self.is_application()
            && ["hdmi::", "usb::", "open_usb("].iter().any(|it| self.block.text.contains(it))
        {
            // Both, so that they share a kernel.
            run.settings.features.extend([crate::config::HDMI, crate::config::USB]);
        }
        if self.block.has("should_panic") {
            run.status = PANIC_STATUS;
        }
        Ok(run)
    }

    /// A block of C or C++ is always a whole program.
    fn check_c(&self, project: &Project, watch: &mut Stopwatch) -> Result<()> {
        files::update(&self.file, "\n".repeat(self.block.line) + &self.block.text)?;
        watch.build(|| build::lint_c(project, &self.file))?;
        self.build_and_run(project, watch)
    }

    fn check_alone(&self, project: &Project, watch: &mut Stopwatch) -> Result<()> {
        self.check_tags()?;
        self.write(match self.block.text.contains("#![no_std]") {
            true => "#![allow(warnings)]",
            false => "#![no_std] #![allow(warnings)]",
        })?;
        self.build_and_run(project, watch)
    }

    fn build_and_run(&self, project: &Project, watch: &mut Stopwatch) -> Result<()> {
        let run = self.run(project, &self.file)?;
        let image = watch.build(|| build::build(project, &run.settings, None));
        if self.block.has("compile_fail") {
            let Err(error) = image else {
                bail!("it compiles, but is marked `compile_fail`");
            };
            return self.check_refusal(&format!("{error:#}"));
        }
        let image = image?;
        if !self.block.has("no_run") {
            board::run_once(project, &image, &run)?;
        }
        Ok(())
    }

    fn check_refusal(&self, messages: &str) -> Result<()> {
        ensure!(self.is_blamed_in(messages), "{messages}");
        for code in self.error_codes() {
            let found = messages.contains(&format!("[{code}]"));
            ensure!(found, "it fails, but not with {code}:\n{messages}");
        }
        Ok(())
    }
}
