//! The files at the top of `/proc`, which are about the machine.

use super::Shape::{self, File, Folder, Link};
#[cfg(all(has = "ethernet", feature = "net"))]
use super::network::NETWORK;
use super::text::{Text, link};
use super::{Row, Subject, process};
use crate::linux::exec::FEATURES;
use crate::linux::process::system::{HOST, RELEASE, SYSTEM, VERSION};
use crate::linux::process::{ID_LIMIT, census, ready_threads};
use crate::linux::time::{load, ticks};
use crate::linux::{memory, tree};
use crate::sched::{clock, cores, cpu_time};
use crate::system::SystemTime;
use crate::unix::Result;
use crate::{arch, board};
use core::time::Duration;

#[cfg(not(all(has = "ethernet", feature = "net")))]
const NETWORK: Shape =
    Folder(&[("pnp", File(|_, text| writeln!(text, "# this image has no network")))], None);

pub(super) const TOP: Shape = Folder(
    &[
        ("cpuinfo", File(processors)),
        ("filesystems", File(file_systems)),
        ("loadavg", File(load_average)),
        ("meminfo", File(memory_use)),
        ("mounts", Link(|_, _| link(format_args!("self/mounts")))),
        ("net", NETWORK),
        ("self", Link(|_, task| link(format_args!("{}", task.process.pid)))),
        ("stat", File(statistics)),
        ("sys", Folder(&[("kernel", Folder(KERNEL, None)), ("vm", Folder(MEMORY, None))], None)),
        (
            "thread-self",
            Link(|_, task| link(format_args!("{}/task/{}", task.process.pid, task.member.tid))),
        ),
        ("uptime", File(uptime)),
        ("version", File(|_, text| writeln!(text, "{SYSTEM} version {RELEASE} ({VERSION})"))),
    ],
    Some(&process::ALL),
);

const KERNEL: &[Row] = &[
    ("hostname", File(host_name)),
    ("osrelease", File(|_, text| writeln!(text, "{RELEASE}"))),
    ("ostype", File(|_, text| writeln!(text, "{SYSTEM}"))),
    ("pid_max", File(|_, text| writeln!(text, "{ID_LIMIT}"))),
    ("threads-max", File(|_, text| writeln!(text, "{}", crate::config::linux_threads()))),
];

const MEMORY: &[Row] = &[
    ("kernel_heap", File(kernel_heap)),
    // No mapping is refused for want of memory.
    ("overcommit_memory", File(|_, text| writeln!(text, "1"))),
];

/// Linux has no such file. In bytes: what the kernel keeps for processes, and the most that it may.
fn kernel_heap(_: Subject, text: &mut Text) -> Result {
    let pool = memory::totals();
    writeln!(text, "{} {}", pool.heap_used, pool.heap_total)
}

fn host_name(_: Subject, text: &mut Text) -> Result {
    let name = *HOST.lock_forever();
    text.bytes(name.split(|&byte| byte == 0).next().unwrap_or_default())?;
    writeln!(text)
}

fn processors(_: Subject, text: &mut Text) -> Result {
    let arch::Identity { maker, variant, part, revision } = arch::identity();
    for core in cores::online().cores() {
        writeln!(text, "processor\t: {core}\nmodel name\t: ARMv7 Processor rev {revision} (v7l)")?;
        writeln!(text, "Features\t: {FEATURES}")?;
        writeln!(text, "CPU implementer\t: {maker:#04x}\nCPU architecture: 7")?;
        writeln!(text, "CPU variant\t: {variant:#x}\nCPU part\t: {part:#05x}")?;
        writeln!(text, "CPU revision\t: {revision}\n")?;
    }
    writeln!(text, "Hardware\t: {}", board::NAME)
}

fn file_systems(_: Subject, text: &mut Text) -> Result {
    for (index, mount) in tree::mounts().enumerate() {
        let kind = mount.kind();
        if tree::mounts().take(index).all(|earlier| earlier.kind() != kind) {
            let need = if mount.source.starts_with('/') { "" } else { "nodev" };
            writeln!(text, "{need}\t{kind}")?;
        }
    }
    Ok(())
}

fn load_average(_: Subject, text: &mut Text) -> Result {
    for average in load::averages() {
        let hundredths =
            (u64::from(average) * 100 + u64::from(load::ONE / 2)) / u64::from(load::ONE);
        write!(text, "{}.{:02} ", hundredths / 100, hundredths % 100)?;
    }
    let census = census();
    writeln!(text, "{}/{} {}", ready_threads(), census.threads, census.last_id)
}

/// Of the pool that processes have. `Slab` is what the kernel keeps for them, outside it.
fn memory_use(_: Subject, text: &mut Text) -> Result {
    let pool = memory::totals();
    let amounts = [
        ("MemTotal:", pool.total),
        ("MemFree:", pool.free),
        ("MemAvailable:", pool.free + pool.cached),
        ("Buffers:", 0),
        ("Cached:", pool.cached + pool.in_files),
        ("SwapCached:", 0),
        ("SwapTotal:", 0),
        ("SwapFree:", 0),
        ("Shmem:", pool.in_files),
        ("Slab:", pool.heap_used),
        ("SReclaimable:", 0),
    ];
    text.amounts(16, &amounts)
}

/// In ticks, the time that a core has worked and the time that it has idled.
fn times_of(core: usize) -> [u64; 2] {
    let idle = cpu_time::of_idle_core(core);
    [clock::now().saturating_sub(idle), idle].map(ticks)
}

fn total_times() -> [u64; 2] {
    cores::online().cores().map(times_of).fold([0; _], |[a, b], [c, d]| [a + c, b + d])
}

/// All work counts as the user's, that of linked threads too.
fn statistics(_: Subject, text: &mut Text) -> Result {
    let [busy, idle] = total_times();
    writeln!(text, "cpu  {busy} 0 0 {idle} 0 0 0 0 0 0")?;
    for core in cores::online().cores() {
        let [busy, idle] = times_of(core);
        writeln!(text, "cpu{core} {busy} 0 0 {idle} 0 0 0 0 0 0")?;
    }
    let boot = Duration::from_nanos(SystemTime::now().nanos().saturating_sub(clock::now()));
    writeln!(text, "btime {}\nprocesses {}", boot.as_secs(), census().made)?;
    writeln!(text, "procs_running {}\nprocs_blocked 0", ready_threads())
}

fn uptime(_: Subject, text: &mut Text) -> Result {
    let ([_, idle], up) = (total_times(), ticks(clock::now()));
    writeln!(text, "{}.{:02} {}.{:02}", up / 100, up % 100, idle / 100, idle % 100)
}
