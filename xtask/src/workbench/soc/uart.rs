//! UART1 to UART3: each controller with its pins, its interrupt and its far end.

use super::{ccu, is_word};
use crate::workbench::chips::dw_uart::{LSR_FRAMING, LSR_PARITY};
use crate::workbench::chips::serial_line::SerialLine;
use crate::workbench::chips::{MILLISECOND, SECOND, Shared};
use crate::workbench::far_end::FarEnd;
use crate::workbench::text::{Lines, unescape};
use crate::workbench::{Assembly, Block, Context, Device, Pin};

// These are UART0's, which stays with QEMU as the console.
const BASE: u32 = 0x01c2_8000;
const FIRST_INTERRUPT: u32 = 32;
const FIRST_BUS_BIT: u32 = 16;

const SIZE: u32 = 0x400;
/// The name, TX, RX and their function.
const PORTS: [(&str, Pin, Pin, u8); 3] = [
    ("uart1", Pin::new('G', 6), Pin::new('G', 7), 2),
    ("uart2", Pin::new('A', 0), Pin::new('A', 1), 2),
    ("uart3", Pin::new('A', 13), Pin::new('A', 14), 3),
];

/// How often the host is asked for input.
const POLL: u64 = 10 * MILLISECOND;

/// What a part needs to be a UART's far end.
#[derive(Clone)]
pub struct Port {
    pub name: &'static str,
    pub line: Shared<SerialLine>,
    pub far_end: Shared<Option<FarEnd>>,
}

pub fn add(assembly: &mut Assembly) {
    let ports =
        PORTS.map(|(name, ..)| Port { name, line: Shared::default(), far_end: Shared::default() });
    assembly.uarts.extend(ports.clone().map(|port| (port.name, port)));
    for ((number, (name, tx, rx, function)), port) in (1..).zip(PORTS).zip(ports.clone()) {
        let others = PORTS.iter().zip(&ports).filter(|(_, other)| other.name != name);
        let others = others.map(|((_, _, rx, _), other)| (*rx, other.line.clone())).collect();
        let (lines, next_poll) = (Lines::default(), 0);
        let controller = Controller { number, port, others, tx, rx, function, lines, next_poll };
        assembly.bench.add(name, controller);
    }
}

struct Controller {
    number: u32,
    port: Port,
    /// The other UARTs, each with its RX pin, to which a jumper may lead.
    others: Vec<(Pin, Shared<SerialLine>)>,
    tx: Pin,
    rx: Pin,
    function: u8,
    lines: Lines,
    next_poll: u64,
}

impl Controller {
    fn awaits_host(&self) -> bool {
        let line = self.port.line.borrow();
        let has_input = self.port.far_end.borrow().as_ref().is_some_and(FarEnd::has_input);
        has_input && line.is_listening() && line.incoming.is_empty()
    }

    fn pass_on_output(&mut self, cx: &mut Context) {
        let bytes = std::mem::take(&mut self.port.line.borrow_mut().outgoing);
        if bytes.is_empty() {
            return;
        }
        if let Some((_, other)) = self.others.iter().find(|(rx, _)| cx.nets.joined(self.tx, *rx)) {
            let mut other = other.borrow_mut();
            other.peer = self.port.line.borrow().framing();
            other.peer_is_uart = true;
            other.offer(&bytes, 0, false);
            return other.advance(cx.now, cx);
        }
        if let Some(end) = self.port.far_end.borrow_mut().as_mut().filter(|end| end.has_output()) {
            cx.check(end.give(&bytes).map_err(|error| format!("its output is lost: {error}")));
            return;
        }
        self.lines.add(cx, &bytes);
    }
}

impl Device for Controller {
    fn block(&self) -> Option<Block> {
        let registers = [ccu::BUS_GATES_3, ccu::BUS_RESETS_4];
        Block::on_bus(BASE + SIZE * self.number, SIZE, registers, FIRST_BUS_BIT + self.number)
    }

    fn read(&mut self, cx: &mut Context, offset: u32, bytes: u32) -> u32 {
        let mut line = self.port.line.borrow_mut();
        if is_word(cx, bytes) { line.read(cx.now, offset).into() } else { 0 }
    }

    fn write(&mut self, cx: &mut Context, offset: u32, bytes: u32, value: u32) {
        if is_word(cx, bytes) {
            self.port.line.borrow_mut().write(cx, offset, value as u8);
        }
    }

    fn reset(&mut self, _cx: &mut Context) {
        self.port.line.borrow_mut().reset();
    }

    fn update(&mut self, cx: &mut Context) {
        if self.awaits_host() && cx.now >= self.next_poll {
            let bytes = self.port.far_end.borrow_mut().as_mut().map_or(Vec::new(), FarEnd::take);
            self.port.line.borrow_mut().offer(&bytes, 0, true);
            self.next_poll = cx.now + POLL;
        }
        let mut line = self.port.line.borrow_mut();
        let hertz = ccu::apb2_hz(cx);
        let is_mid_character = line.uart.sending.is_some() || line.uart.receiving;
        if std::mem::replace(&mut line.source_hertz, hertz) != hertz && is_mid_character {
            cx.complain("a character is garbled, as APB2 changed its rate in the middle of it");
        }
        line.jumper = cx.nets.joined(self.tx, self.rx);
        line.tx_connected = cx.nets[self.tx].function == self.function;
        line.rx_connected = cx.nets[self.rx].function == self.function;
        line.advance(cx.now, cx);
        let sends = line.uart.sending.is_some() && !line.uart.loops_back();
        if sends {
            cx.require_function(self.tx, self.function, "TX");
        }
        if line.is_listening() && !line.incoming.is_empty() || sends && line.jumper {
            cx.require_function(self.rx, self.function, "RX");
        }
        cx.set_interrupt(FIRST_INTERRUPT + self.number, line.uart.interrupt());
        drop(line);
        self.pass_on_output(cx);
        self.lines.print_if_silent(cx);
    }

    fn next_event(&self, now: u64) -> Option<u64> {
        // After long input the poll is overdue, and a time in the past would hide the others.
        let poll = self.awaits_host().then_some(self.next_poll.max(now + 1));
        [self.port.line.borrow().due(), poll, self.lines.due()].into_iter().flatten().min()
    }

    fn command(&mut self, _cx: &mut Context, words: &[&str]) -> Result<(), String> {
        const HELP: &str = "use `send TEXT`, `flood COUNT`, `parity-error`, `framing-error`, \
                            `busy [WRITES]` or `false-timeout`";
        let mut line = self.port.line.borrow_mut();
        match *words {
            ["send", _, ..] => line.offer(&unescape(&words[1..].join(" "))?, 0, true),
            ["flood", count] => {
                let count: u16 = count.parse().or(Err(HELP))?;
                line.offer(&(0..count).map(|place| place as u8).collect::<Vec<_>>(), 0, false);
            }
            ["parity-error"] => line.offer(b"?", LSR_PARITY, true),
            ["framing-error"] => line.offer(b"?", LSR_FRAMING, true),
            ["busy"] => line.uart.collisions = 1,
            ["busy", writes] => line.uart.collisions = writes.parse().or(Err(HELP))?,
            ["false-timeout"] => line.uart.false_timeout = true,
            _ => return Err(HELP.into()),
        }
        Ok(())
    }

    /// A halted board's UART still empties its FIFO.
    fn finish(&mut self, cx: &mut Context) {
        let mut line = self.port.line.borrow_mut();
        line.incoming.clear();
        line.advance(cx.now + 60 * SECOND, cx);
        drop(line);
        self.pass_on_output(cx);
        self.lines.print(cx);
    }
}
