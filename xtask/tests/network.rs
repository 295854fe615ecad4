//! The board among other hosts. Each of them is this program, on the loopback address.

#[path = "support/cable.rs"]
mod cable;
#[path = "support/networked.rs"]
mod networked;
#[path = "support/sandbox.rs"]
mod sandbox;

use cable::{
    ACK, BOARD, Cable, FIN, HOST, ICMP, RST, SYN, TCP, UDP, lease, name_answer, ports, tcp, udp,
};
use networked::{APPS, Board, CONFIG, listener};
use sandbox::{Sandbox, installed, run};
use std::hash::{DefaultHasher, Hasher};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::thread;
use std::time::{Duration, Instant};
use xtask::card::slot::sd_drive;
use xtask::host::project::Project;
use xtask::setup;

const MEGABYTE: usize = 1 << 20;
const PATIENCE: Duration = Duration::from_secs(120);
const ECHO: u16 = 7;
const OPTIONS: u16 = 10;

/// The board, its cable, and QEMU's monitor. It has asked us for the time, and has got it.
fn on_a_cable() -> (Board, Cable, TcpStream) {
    let [(cable, cable_port), (monitor, monitor_port)] = [listener(), listener()];
    let mut board = Board::bare(&format!(
        "-nic socket,id=cable,connect=127.0.0.1:{cable_port} -monitor tcp:127.0.0.1:{monitor_port}"
    ));
    board.expect("peer is ready");
    let mut cable = Cable::new(cable.accept().unwrap().0);

    let question = cable.expect(UDP, |packet| ports(packet)[1] == 53);
    assert!(question.ends_with(b"\x05clock\x04test\0\0\x01\0\x01"));
    cable.send_packet(UDP, &name_answer(&question));

    let request = cable.expect(UDP, |packet| ports(packet)[1] == 123);
    // First an answer to no request, for 2036. Then 2040, whose count has wrapped.
    for (origin, seconds) in [(&[0; 8][..], 1), (&request[48..56], 123_010_304_u32)] {
        let time = [seconds.to_be_bytes(), [0; 4]].concat();
        let answer = [&[0x24, 2][..], &[0; 22], origin, &time, &time].concat();
        cable.send_packet(UDP, &udp([123, ports(&request)[0]], &answer));
    }
    (board, cable, monitor.accept().unwrap().0)
}

fn eventually(what: &str, mut is_so: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_so() {
        assert!(start.elapsed() < PATIENCE, "never: {what}");
        thread::sleep(Duration::from_millis(100));
    }
}

/// Pings until the board answers: it has then dealt with all that was sent before, or lost it.
fn catch_up(cable: &mut Cable) {
    static COUNT: AtomicU32 = AtomicU32::new(0);
    eventually("a ping is answered", || {
        let token = COUNT.fetch_add(1, Relaxed).to_be_bytes();
        cable.send(&cable.arp(1));
        cable.send_packet(ICMP, &[[8, 0, 0, 0], token].concat());
        let is_answer = |packet: &[u8]| packet[0] == 0 && packet[4..] == token;
        cable.within(Duration::from_millis(500), ICMP, is_answer).is_some()
    });
}

fn sequence(segment: &[u8]) -> u32 {
    u32::from_be_bytes(segment[4..8].try_into().unwrap())
}

/// Returns the next sequence number of each side.
fn connect(cable: &mut Cable, port: u16) -> [u32; 2] {
    cable.send_packet(TCP, &tcp([port, ECHO], [0, 0], SYN, &[]));
    let reply = cable.expect(TCP, |packet| ports(packet) == [ECHO, port]);
    assert_eq!(reply[13], SYN | ACK);
    let theirs = sequence(&reply).wrapping_add(1);
    cable.send_packet(TCP, &tcp([port, ECHO], [1, theirs], ACK, b"hello"));
    cable.expect(TCP, |packet| ports(packet) == [ECHO, port] && packet.ends_with(b"hello"));
    [6, theirs.wrapping_add(5)]
}

#[test]
fn the_board_learns_the_date_and_follows_its_cable() {
    let (mut board, mut cable, mut monitor) = on_a_cable();
    eventually("the date is set", || board.ask("date", "20").starts_with("40-01-01 00:0"));
    assert_eq!(cable.board_hardware[0], 2, "an address of its own making");

    cable.send_packet(TCP, &tcp([5000, 81], [0, 0], SYN, &[]));
    assert_eq!(cable.expect(TCP, |_| true)[13], RST | ACK, "nothing listens there");
    cable.send(&cable.frame([HOST, [127, 0, 0, 1]], UDP, &udp([5000, ECHO], b"outside")));
    cable.send_packet(UDP, &udp([5000, ECHO], b"proper"));
    assert!(cable.expect(UDP, |packet| ports(packet)[0] == ECHO).ends_with(b"proper"));

    let numbers = connect(&mut cable, 5001);
    writeln!(monitor, "set_link cable off").unwrap();
    eventually("the link is down", || {
        board.ask("ip", "sockets");
        board.expect("").contains("no link")
    });
    writeln!(monitor, "set_link cable on").unwrap();
    assert_eq!(board.ask("ip", "address"), "10.0.2.15/24");
    let mut damaged = cable.frame([HOST, BOARD], TCP, &tcp([5001, ECHO], numbers, ACK, b"wrong"));
    *damaged.last_mut().unwrap() ^= 1;
    cable.send(&damaged);
    cable.send_packet(TCP, &tcp([5001, ECHO], numbers, ACK, b"again"));
    cable.expect(TCP, |packet| packet.ends_with(b"again"));
}

/// Opens a connection to `options.c`, and returns the next sequence number of each side.
fn order(cable: &mut Cable, port: u16, words: &[u8]) -> [u32; 2] {
    let mut theirs = None;
    eventually("it listens", || {
        cable.send_packet(UDP, &udp([port, OPTIONS], b"start"));
        cable.send_packet(TCP, &tcp([port, OPTIONS], [0, 0], SYN, &[]));
        let reply = cable.expect(TCP, |packet| ports(packet)[1] == port);
        theirs = (reply[13] == SYN | ACK).then(|| sequence(&reply).wrapping_add(1));
        theirs.is_some()
    });
    assert_eq!(cable.tos, 0x48, "the listener's, without the bits that are TCP's own");
    cable.send_packet(TCP, &tcp([port, OPTIONS], [1, theirs.unwrap()], ACK, words));
    [1 + words.len() as u32, theirs.unwrap()]
}

#[test]
fn a_connection_probes_lingers_and_is_marked_as_its_options_say() {
    let (mut board, mut cable, _monitor) = on_a_cable();
    let report = |cable: &mut Cable, port| {
        let report = cable.expect(UDP, |packet| ports(packet)[1] == port);
        assert_eq!(cable.tos, 0xb9);
        String::from_utf8_lossy(&report[8..]).into_owned()
    };
    // The flags of the next segment that has data, or ends the connection.
    let next = |cable: &mut Cable, port| {
        let is_news = |it: &[u8]| it.len() > 20 || it[13] & (FIN | RST) != 0;
        let segment = cable.expect(TCP, |packet| ports(packet)[1] == port && is_news(packet));
        assert_eq!(cable.tos, 0x48);
        (segment[13] & (FIN | RST), sequence(&segment))
    };
    let end = |cable: &mut Cable, port| {
        std::iter::repeat_with(|| next(cable, port).0).find(|&flags| flags != 0).unwrap()
    };

    // An answer starts the count again: a second of silence, and two probes three apart.
    let numbers = order(&mut cable, 5000, b"k");
    let probe = (0, numbers[1].wrapping_sub(1));
    assert_eq!(next(&mut cable, 5000), probe);
    let answered = Instant::now();
    cable.send_packet(TCP, &tcp([5000, OPTIONS], numbers, ACK, &[]));
    assert_eq!([(); 3].map(|()| next(&mut cable, 5000)), [probe, probe, (RST, numbers[1])]);
    assert!(answered.elapsed() > Duration::from_millis(6900));
    assert_eq!(report(&mut cable, 5000), "timed out");

    // So it does if the peer does not even answer a shutdown.
    order(&mut cable, 5005, b"s");
    assert_eq!(report(&mut cable, 5005), "timed out");

    order(&mut cable, 5001, b"l");
    assert_eq!((end(&mut cable, 5001), report(&mut cable, 5001)), (RST, "closed".into()));
    board.enter("ip");
    let mut lines =
        std::iter::repeat_with(|| board.expect("")).take_while(|it| !it.contains("sockets"));
    assert!(!lines.any(|line| line.contains("lost")), "the program has asked for the reset");

    let [ours, theirs] = order(&mut cable, 5002, &[b'l'; 100]);
    assert_eq!(end(&mut cable, 5002), FIN);
    let early = cable.within(Duration::from_secs(1), UDP, |packet| ports(packet)[1] == 5002);
    assert_eq!(early, None, "it did not linger");
    cable.send_packet(TCP, &tcp([5002, OPTIONS], [ours, theirs.wrapping_add(5)], ACK, &[]));
    assert_eq!(report(&mut cable, 5002), "closed");

    // After its second, the close returns, and the data is still sent.
    order(&mut cable, 5003, b"ll");
    assert_eq!((report(&mut cable, 5003), next(&mut cable, 5003).0 & RST), ("closed".into(), 0));

    connect(&mut cable, 5004);
    assert_eq!(cable.tos, 0);
}

#[test]
fn damaged_frames_and_floods_lose_no_memory_and_stop_nothing() {
    let (mut board, mut cable, _monitor) = on_a_cable();
    let mut random = fastrand::Rng::with_seed(9);
    let mut heap_after_a_flood = |board: &mut Board, round: u16| {
        let live = 6000 + round;
        let numbers = connect(&mut cable, live);
        let kinds = [
            cable.arp(1),
            cable.frame([HOST, BOARD], ICMP, &[8, 0, 0, 0, 1, 2, 3, 4, 5, 6]),
            cable.frame([HOST, BOARD], UDP, &udp([5000, 9], &[7; 40])),
            cable.frame(
                [HOST, BOARD],
                TCP,
                &tcp([5000, ECHO], [0, 0], SYN, &[2, 4, 0, 1, 3, 3, 99, 0]),
            ),
            cable.frame([HOST, BOARD], TCP, &tcp([live, ECHO], numbers, ACK, &[7; 40])),
        ];
        for number in 0..3000 {
            // The last 2000 come in one go, far more than the receive ring holds.
            if number < 1000 && number % 50 == 0 {
                catch_up(&mut cable);
            }
            let mut frame = random.choice(&kinds).unwrap().clone();
            for _ in 0..random.usize(1..4) {
                let at = random.usize(12..frame.len());
                frame[at] = random.u8(..);
            }
            if random.u8(..8) == 0 {
                // Lengths just under 2044, the size of a buffer, overrun QEMU's own memory.
                let length = if random.bool() { random.usize(1..2000) } else { 3000 };
                frame.resize(length, 0xff);
            }
            cable::seal(&mut frame);
            cable.send(&frame);
        }
        let flood = |cable: &mut Cable, sequence, flags| {
            for port in 20_000..20_200 {
                if port % 50 == 0 {
                    catch_up(cable);
                }
                cable.send_packet(TCP, &tcp([port, ECHO], [sequence, 0], flags, &[]));
            }
            catch_up(cable);
        };
        // A handshake keeps its place for 0.1 s. The flood is to displace the damaged ones, and
        // our client, which does not try again, one of the flood's.
        let let_handshakes_age = |cable: &mut Cable| {
            catch_up(cable);
            thread::sleep(Duration::from_millis(200));
        };
        let_handshakes_age(&mut cable);
        flood(&mut cable, 0, SYN);
        let_handshakes_age(&mut cable);
        let numbers = connect(&mut cable, 7000 + round);
        cable.send_packet(TCP, &tcp([7000 + round, ECHO], numbers, RST, &[]));
        flood(&mut cable, 1, RST);
        let sockets: usize = board.ask("ip", "sockets").parse().unwrap();
        let heap: usize = board.ask("memory", "heap").split(' ').next().unwrap().parse().unwrap();
        (sockets, heap)
    };
    let [(sockets, heap), _, (sockets_later, heap_later)] =
        [0, 1, 2].map(|round| heap_after_a_flood(&mut board, round));
    // The damaged connection of a round may stay open, with its buffers and the echo's.
    assert!(sockets_later <= sockets + 2, "{sockets}, then {sockets_later}");
    let explained = sockets_later.saturating_sub(sockets) * 81 * 1024 + 4096;
    assert!(heap_later <= heap + explained, "{heap}, then {heap_later}");
}

/// A board on QEMU's closed network, and a port that leads to its `port`.
fn behind_a_port(port: u16, clock: &str) -> (Board, impl Fn() -> TcpStream) {
    let host = listener().1;
    let mut board = Board::bare(&format!(
        "-nic user,restrict=on,ipv6=off,hostfwd=tcp:127.0.0.1:{host}-10.0.2.15:{port}{clock}"
    ));
    board.expect("peer is ready");
    (board, move || dial(host))
}

fn dial(port: u16) -> TcpStream {
    let stream = TcpStream::connect(("127.0.0.1", port)).unwrap();
    stream.set_read_timeout(Some(PATIENCE)).and(stream.set_write_timeout(Some(PATIENCE))).unwrap();
    stream
}

fn echo_with_checksums(megabytes: usize) {
    let (_board, dial) = behind_a_port(ECHO, "");
    let (stream, mut random) = (dial(), fastrand::Rng::with_seed(1));
    let (mut sent, mut echoed) = (DefaultHasher::new(), DefaultHasher::new());
    thread::scope(|scope| {
        scope.spawn(|| {
            let mut chunk = vec![0; MEGABYTE];
            for _ in 0..megabytes {
                random.fill(&mut chunk);
                sent.write(&chunk);
                (&stream).write_all(&chunk).unwrap();
            }
        });
        let mut chunk = vec![0; MEGABYTE];
        for _ in 0..megabytes {
            (&stream).read_exact(&mut chunk).unwrap();
            echoed.write(&chunk);
        }
    });
    assert_eq!(sent.finish(), echoed.finish());
}

#[test]
fn two_megabytes_come_back_whole() {
    echo_with_checksums(2);
}

#[test]
#[ignore = "it takes a while"]
fn a_hundred_megabytes_come_back_whole() {
    echo_with_checksums(100);
}

#[test]
fn tcp_costs_at_most_ten_instructions_a_byte() {
    let (mut board, dial) = behind_a_port(9, " -icount shift=0");
    for way in ["send", "receive"] {
        let [short, long] = [MEGABYTE, 10 * MEGABYTE].map(|bytes| {
            board.ask(&format!("measure {way} {bytes}"), "measuring");
            let (mut stream, mut data) = (dial(), vec![b'p'; bytes]);
            stream.set_nodelay(true).unwrap();
            stream.read_exact(&mut [0]).unwrap();
            if way == "send" { stream.read_exact(&mut data) } else { stream.write_all(&data) }
                .unwrap();
            stream.write_all(b".").unwrap();
            let cost = board.expect("instructions").parse::<f64>().unwrap() / bytes as f64;
            println!("{way} {} MB: {cost:.2} instructions a byte", bytes / MEGABYTE);
            cost
        });
        // Copying and summing alone take more than 1. How frames bunch is up to the host.
        assert!(
            short > 1.0 && short.max(long) <= 10.0 && long < 1.4 * short,
            "{way}: {short}, {long}"
        );
    }
}

#[test]
fn web_serves_the_log_and_nothing_outside_its_folder() {
    setup::tools(&Project::find().unwrap(), &[&setup::MTOOLS, &setup::CURL]).unwrap();
    let (files, port) = (networked::sandbox(), listener().1);
    // Lines with no number are not plotted, so the page is to show the markup as the first time.
    let log = format!("time,celsius\n{}<b>&,20.5\n", "2026-01-01 00:00:00,failed\n".repeat(2000));
    files.write("card/log.csv", &log);
    files.write("card/secret.txt", "secret");
    files.write("card/www/.hidden", "secret");
    files.write("card/www/año 1.txt", "public");
    let mtools = |program, arguments: &str| {
        run(Command::new(program)
            .current_dir(files.path("card"))
            .env("LC_ALL", "C.UTF-8")
            .args(["-i", "../card.img"])
            .args(arguments.split(' ')))
        .exits(0)
    };
    mtools("mformat", "-C -T 131072 -h 64 -s 32 ::");
    mtools("mcopy", "-s log.csv secret.txt www ::");
    let mut xtask = files.xtask("qemu", APPS);
    xtask.args(["--card", "card.img", "--timeout", "300", "--forward", &format!("{port}:80")]);
    let mut board = Board::start(&mut xtask, files);
    board.expect("Serving");

    let curl = |path: &str| {
        let mut curl = Command::new("curl");
        curl.args(["-qsi", "--noproxy", "*", "--path-as-is", "--max-time", "120"]);
        run(curl.arg(format!("http://127.0.0.1:{port}{path}"))).stdout
    };
    eventually("the logger has added a reading", || curl("/").contains("<polyline"));
    let page = curl("/");
    for part in [
        "200 OK",
        "id=\"value\"",
        "<polyline points='60,",
        ">&lt;b&gt;&amp;<",
        "<td>logger<td>main",
        "<td>kernel<td>net",
    ] {
        assert!(page.contains(part), "no {part} in:\n{page}");
    }
    thread::scope(|scope| {
        (0..6).for_each(|_| drop(scope.spawn(|| assert!(curl("/log.csv").contains(&log)))))
    });
    assert!(curl("/a%C3%B1o%201.txt").ends_with("\r\n\r\npublic"));
    for path in [
        "/secret.txt",
        "/../secret.txt",
        "/%2e%2e/secret.txt",
        "/..%2fsecret.txt",
        "/..%5csecret.txt",
        "/<b>",
        "/.hidden",
        "/HIDDEN~1",
    ] {
        assert!(curl(path).ends_with("\r\n\r\n404 Not Found\n"), "{path}");
    }

    let answer_to = |mut stream: &TcpStream, request: &[u8]| {
        let mut status = [0; 12];
        stream.write_all(request).and_then(|()| stream.read_exact(&mut status)).unwrap();
        String::from_utf8_lossy(&status[9..]).into_owned()
    };
    assert_eq!(answer_to(&dial(port), b"\0\xff\r\n\r\n"), "400");
    assert_eq!(answer_to(&dial(port), b"PUT / HTTP/1.1\r\n\r\n"), "405");
    assert_eq!(answer_to(&dial(port), &[b'G'; 8192]), "431");
    // Those over the limit are told at once, and the slow ones after their time.
    let pause = |_| (thread::sleep(Duration::from_millis(20)), dial(port)).1;
    let silent: Vec<_> = (0..30).map(pause).collect();
    let mut answers: Vec<_> = silent.iter().map(|stream| answer_to(stream, b"")).collect();
    answers.sort();
    answers.dedup();
    assert_eq!(answers, ["408", "503"]);
    assert!(curl("/live").contains("200 OK"));
    drop(silent);

    // Each client of a burst gets a whole answer, and no reset.
    let burst: Vec<_> = (0..80).map(|_| dial(port)).collect();
    burst.iter().for_each(|mut it| it.write_all(b"GET /log.csv HTTP/1.1\r\n\r\n").unwrap());
    for mut stream in burst {
        let mut answer = String::new();
        stream.read_to_string(&mut answer).unwrap();
        let is_refusal = answer.ends_with("\r\n\r\n503 Service Unavailable\n");
        assert!(is_refusal || answer.contains(&log), "{answer:.200}");
    }

    eventually("the reading is live", || curl("/live").contains(" °C</strong>"));
    let live = curl("/live");
    assert!(live.contains("200 OK") && !live.contains("date is not set"), "{live}");

    // The same card, with no sensor.
    board.enter("reboot");
    let (status, files) = board.end();
    assert_eq!(status, Some(101));
    let unplugged = format!("{CONFIG}\nworkbench.script = ['0 sensor unplug']");
    files.write("config.toml", &unplugged);
    let mut board = Board::start(&mut xtask, files);
    board.expect("Serving");
    eventually("the reading is stale", || curl("/live").contains(">No reading</strong>"));
}

#[test]
fn a_port_and_the_input_lead_to_the_board_again_after_a_reboot() {
    let (files, port) = (networked::sandbox(), listener().1);
    let mut xtask = files.xtask("qemu", APPS);
    xtask.args(["--sd", "--reboots", "1", "--timeout", "300", "--forward", &format!("{port}:7")]);
    let mut board = Board::start(&mut xtask, files);
    for cause in ["power", "request"] {
        board.expect("peer is ready");
        let (mut stream, mut echo) = (dial(port), [0; 5]);
        stream.write_all(b"hello").and_then(|()| stream.read_exact(&mut echo)).unwrap();
        assert_eq!(&echo, b"hello");
        drop(stream);
        assert_eq!(board.ask("uptime", "last reset:"), cause);
        board.ask("crashes", "the card has no report");
        board.ask("reboot", "Rebooting");
    }
    assert_eq!(board.end().0, Some(101));
}

#[test]
fn web_says_that_the_date_is_not_set() {
    let (_board, dial) = behind_a_port(80, " -rtc base=1970-01-01");
    eventually("the page comes", || {
        let (mut stream, mut page) = (dial(), String::new());
        let _ = stream.write_all(b"GET / HTTP/1.1\r\n\r\n");
        let _ = stream.read_to_string(&mut page);
        page.contains("The board's date is not set")
    });
}

#[test]
fn a_process_asks_the_name_server_that_dhcp_gives() {
    let (sandbox, (cable, port)) = (Sandbox::new(), listener());
    // It leaves the image, and a card with the root.
    let mut first = sandbox.xtask("qemu", "");
    run(first.args(["--exec", "sh", "--timeout", "120", "--card", "card.img"])).exits(0);
    let mut qemu = Command::new(installed(&setup::QEMU));
    qemu.args("-M orangepi-pc -nodefaults -display none -serial stdio".split(' '));
    qemu.args(["-nic", &format!("socket,connect=127.0.0.1:{port}")]);
    qemu.arg("-kernel").arg(sandbox.path("out/uImage"));
    qemu.arg("-drive").arg(sd_drive(&sandbox.path("card.img")));
    let mut board = Board::start(&mut qemu, sandbox);
    let mut cable = Cable::new(cable.accept().unwrap().0);

    board.expect("built-in shell");
    // The network starts only now, so the lookup must wait for the lease.
    board.enter("nc meter.test 80");
    let is_for_us = |packet: &[u8]| [53, 67].contains(&ports(packet)[1]);
    let mut questions = 0;
    // One is about IPv4, and one about IPv6.
    while questions < 2 {
        let packet = cable.expect(UDP, is_for_us);
        if ports(&packet)[1] == 53 {
            assert!(packet[20..].starts_with(b"\x05meter\x04test\0"));
            cable.send_packet(UDP, &name_answer(&packet));
            questions += 1;
        } else {
            let is_discovery = packet[248..].starts_with(&[53, 1, 1]);
            cable.send(&cable.frame([HOST, [255; 4]], UDP, &lease(&packet, is_discovery)));
        }
    }
    let call = cable.expect(TCP, |segment| ports(segment)[1] == 80);
    let numbers = [0, sequence(&call).wrapping_add(1)];
    cable.send_packet(TCP, &tcp([80, ports(&call)[0]], numbers, RST | ACK, &[]));
    assert_eq!(board.expect("remote host"), "(10.0.2.2): Connection refused");
}

#[test]
fn a_board_without_ethernet_fails_the_build() {
    let sandbox = Sandbox::with_app("pub fn main() { let _ = pepita::net::status(); }");
    run(sandbox.xtask("build", "app.rs").args(["--board", "virt"])).exits(1).says("needs Ethernet");
}
