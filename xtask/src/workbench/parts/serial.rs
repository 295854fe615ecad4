//! The far end of a UART: its settings, and the files or terminal behind it.

use crate::document::Value;
use crate::workbench::chips::framing::Framing;
use crate::workbench::far_end::FarEnd;
use crate::workbench::{Assembly, Context, Device, Keys, Kind, keys};
use anyhow::Result;

pub const KIND: Kind =
    Kind { name: "serial", keys: &["uart", "baud", "format", "input", "output", "terminal"], add };

/// Tells the user where a UART's terminal is.
pub struct Terminal {
    uart: String,
    path: String,
    announced: bool,
}

fn add(assembly: &mut Assembly, keys: &Keys) -> Result<()> {
    let port = keys.choice("uart", &assembly.uarts)?;
    if port.far_end.borrow().is_some() {
        let cause = format!("{} has a far end already", port.name);
        return Err(keys.error("uart", &cause, "choose another `uart`, or merge the two parts"));
    }
    port.line.borrow_mut().peer = framing(keys)?;
    let (end, terminal) = far_end(assembly, keys, port.name)?;
    terminal.into_iter().for_each(|terminal| assembly.bench.add(keys.name, terminal));
    port.far_end.replace(Some(end));
    Ok(())
}

/// Reads `input`, `output` and `terminal`, for the port that is called `uart`.
pub fn far_end(assembly: &Assembly, keys: &Keys, uart: &str) -> Result<(FarEnd, Option<Terminal>)> {
    let (input, output) = (keys.path("input")?, keys.path("output")?);
    let terminal = keys.or("terminal", false, Value::boolean)?;
    if terminal && (input.is_some() || output.is_some()) {
        let fix = "remove `terminal`, or `input` and `output`";
        return Err(keys.error("terminal", "a UART leads to a terminal or to files", fix));
    }
    Ok(match (assembly.live, terminal) {
        (false, _) => (FarEnd::default(), None),
        (true, false) => (FarEnd::files(input.as_deref(), output.as_deref())?, None),
        (true, true) => {
            let (end, path) = FarEnd::terminal()?;
            (end, Some(Terminal { uart: uart.into(), path, announced: false }))
        }
    })
}

fn framing(keys: &Keys) -> Result<Option<Framing>> {
    let baud = keys.optional("baud", |value| value.integer(50..=4_000_000))?;
    let shape = keys.optional("format", keys::framing)?;
    Ok(baud.map(|baud| Framing { baud, ..shape.unwrap_or(Framing::USUAL) }).or(shape))
}

impl Device for Terminal {
    fn update(&mut self, cx: &mut Context) {
        if !std::mem::replace(&mut self.announced, true) {
            cx.print(&self.uart, format!("is at {}", self.path));
        }
    }

    fn view(&self) -> Vec<String> {
        vec![self.path.clone()]
    }
}
