//! The shell shows what other applications do, and runs their commands.
//@ apps = ["../../apps/shell", "c/support/commands.c"]
//@ config = "app = { shell.priority = 9, shell_commands.priority = 10 }"
//@ [[run]]
//@ name = "reboot"
//@ only = true
//@ card = "new"
//@ reboots = 1
//@ typed = [['Pepita shell', "start\rrestart\r"], ['Pepita shell', "start\rcause\rfinish\rquit\rexit\r"]]
//@ expect = ['^restart 1Rebooting$', '^cause is a request$']
//@ on_card = [['note.txt', '^never closed$']]
//@ [[run]]
//@ name = "commands"
//@ input = """
//@ start
//@ threads 100
//@ pins
//@ interrupts
//@ help echo sum
//@ echo one "two three"
//@ sum 1 2 39
//@ quit
//@ sum 1
//@ finish
//@ """
//@ expect = [
//@     '^ +0 shell_commands +main +blocked +0 +0\.0% +\d+/8K a semaphore$',
//@     '^  1 shell {10}main +running +9 ',
//@     "^ +2 commands +main +blocked +0 .* the shell's end$",
//@     '^ +3 shell_commands +holder +blocked +3 \(0\) .* time, \d+ ms left$',
//@     '^ +4 shell_commands +waiter +blocked +3 .* a mutex of thread 3$',
//@     '^ +5 shell_commands +deep +suspended +0 +0\.0% +20\d\d\d/32K$',
//@     '^ +6 shell_commands +busy +\w+ +1 +(2[3-9]|30)\.\d% ',
//@     '^idle (7\d|8[5-8]|9[2-4])\.\d%$',
//@     '^(PA6|GPIO4) \(header pin 7\) +an output of shell_commands, high$',
//@     '^ +3 +2 +application$',
//@     '^echo +Show the words\nsum +Add numbers$',
//@     '^\["one", "two three"\]$',
//@     '^sum is 42$',
//@     '^the application of `sum` has ended',
//@ ]
//@ reject = ['(?s)cores: 1.*^idle [^7]', '(?s)cores: 2.*^idle [^8]', '(?s)cores: 4.*^idle [^9]']
#![no_std]

use core::hint::black_box;
use pepita::gpio::{Level, Output};
use pepita::sync::{Mutex, Semaphore};
use pepita::thread::{self, Builder};
use pepita::time::{Duration, Instant};
use pepita::{board, interrupt, println, shell};

static LOCK: Mutex<()> = Mutex::new(());
static ASKED: Semaphore = Semaphore::new(0);
static STARTED: Semaphore = Semaphore::new(0);
static FINISHED: Semaphore = Semaphore::new(0);
const MILLISECOND: Duration = Duration::from_millis(1);

pub fn main() {
    shell::add("echo", "Show the words", |words| println!("{words:?}"));
    shell::add("start", "", |_| {
        println!("cores: {}", thread::available_parallelism());
        STARTED.acquire();
        ASKED.release();
        thread::sleep(MILLISECOND);
    });
    shell::add("finish", "", |_| FINISHED.release());
    // Only now may the shell read its first line.
    thread::current().set_priority(0).unwrap();

    let _pin = Output::new(board::PIN_7, Level::High).unwrap();
    interrupt::attach(3, 0, || ()).unwrap();
    let spawn = |name, priority, body: fn()| {
        Builder::new().name(name).priority(priority).spawn(body).unwrap();
    };
    spawn("holder", 0, || {
        let _guard = LOCK.lock();
        thread::sleep(Duration::from_secs(3600));
    });
    thread::yield_now();
    spawn("waiter", 3, || drop(LOCK.lock()));
    let deep = || {
        black_box(&mut [0u8; 20_000]);
        thread::current().suspend()
    };
    Builder::new().name("deep").stack_size(32 * 1024).spawn(deep).unwrap();
    for _ in 0..2 {
        interrupt::raise(3).unwrap();
        thread::sleep(MILLISECOND);
    }
    spawn("busy", 1, || {
        STARTED.release();
        ASKED.acquire();
        for _ in 0..30 {
            thread::sleep(3 * MILLISECOND);
            let start = Instant::now();
            while start.elapsed() < MILLISECOND {
                (0..1000).for_each(|step| _ = black_box(step));
            }
        }
    });
    FINISHED.acquire();
}
