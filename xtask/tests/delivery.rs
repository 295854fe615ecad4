//! What a board has written when it ends reaches its peer, which is this program, or else both
//! are told.

#[path = "support/networked.rs"]
mod networked;
#[path = "support/sandbox.rs"]
mod sandbox;

use networked::{Board, listener};
use sandbox::Sandbox;
use std::fs::File;
use std::io::{ErrorKind, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::thread;
use std::time::Duration;

const SENDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../kernel/tests/support/sender.rs");
/// Longer than the board waits for a peer's goodbye.
const NAP: Duration = Duration::from_secs(4);

fn start(flags: &[&str]) -> Board {
    let files = Sandbox::new();
    let mut xtask = files.xtask("qemu", SENDER);
    xtask.args(["--timeout", "200"]).args(flags).stderr(File::create(files.path("said")).unwrap());
    let mut board = Board::start(&mut xtask, files);
    board.expect("ready");
    board
}

fn with_a_client() -> (Board, TcpStream) {
    let port = listener().1;
    let mut board = start(&["--forward", &format!("{port}:9")]);
    board.enter("accept");
    // A thread that waits on a socket is not stuck.
    thread::sleep(Duration::from_secs(1));
    (board, TcpStream::connect(("127.0.0.1", port)).unwrap())
}

fn send(board: &mut Board, order: &str) -> usize {
    board.ask(order, "sent").parse().unwrap()
}

/// How many bytes come, up to the end of file.
fn receive(mut stream: &TcpStream) -> Result<usize, ErrorKind> {
    let mut bytes = Vec::new();
    let outcome = stream.read_to_end(&mut bytes).map_err(|error| error.kind());
    assert!(bytes.iter().enumerate().all(|(index, &byte)| usize::from(byte) == index % 251));
    outcome
}

fn a_late_reader_gets_all(prepare: fn(&TcpStream)) {
    let (mut board, stream) = with_a_client();
    prepare(&stream);
    let sent = send(&mut board, "send");
    board.enter("exit");
    thread::sleep(NAP);
    assert_eq!(receive(&stream), Ok(sent));
    assert_eq!(board.end().0, Some(0));
}

fn the_run_outlasts_the_halt() {
    let (mut board, stream) = with_a_client();
    let sent = send(&mut board, "send 1000000");
    board.ask("exit", "halted with status 0");
    thread::sleep(NAP);
    // Were the run over, the host would answer this with a reset, and drop the rest.
    (&stream).write_all(b"still here").unwrap();
    assert_eq!(receive(&stream), Ok(sent));
    assert_eq!(board.end().0, Some(0));
}

fn the_board_tells_of_a_peer_that_takes_nothing() {
    let (mut board, stream) = with_a_client();
    send(&mut board, "send");
    assert_eq!(board.ask("exit", "are lost:"), "the peer stopped taking them");
    assert_eq!(board.end().0, Some(1));
    assert_eq!(receive(&stream), Err(ErrorKind::ConnectionReset));
}

fn the_tool_tells_of_a_peer_that_takes_nothing() {
    let (mut board, stream) = with_a_client();
    send(&mut board, "send 1000000");
    board.enter("exit");
    let (status, files) = board.end();
    let said = String::from_utf8(files.read("said")).unwrap();
    assert!(status == Some(1) && said.contains("are lost: the peer stopped"), "{status:?} {said}");
    assert_eq!(receive(&stream), Err(ErrorKind::ConnectionReset));
}

fn a_crash_is_no_end_of_file() {
    let (mut board, stream) = with_a_client();
    send(&mut board, "send 100");
    board.enter("panic");
    assert_eq!(board.end().0, Some(101));
    assert_eq!(receive(&stream), Err(ErrorKind::ConnectionReset));
}

fn a_server_on_the_host_gets_all() {
    let ((server, port), mut board) = (listener(), start(&["--online"]));
    // Or the host would enlarge it for one connection, and not for the next.
    socket2::SockRef::from(&server).set_recv_buffer_size(64 * 1024).unwrap();
    board.enter(&format!("connect {port}"));
    let (first, capacity) = (server.accept().unwrap().0, send(&mut board, "send"));
    board.enter(&format!("connect {port}"));
    assert_eq!(receive(&first), Ok(capacity));
    // So much that the last of it stays in QEMU, and none on the board.
    let (second, sent) = (server.accept().unwrap().0, capacity - 80_000);
    board.enter(&format!("send {sent}\nexit"));
    thread::sleep(3 * NAP);
    assert_eq!(receive(&second), Ok(sent));
    assert_eq!(board.end().0, Some(0));
}

/// One test, since its parts mostly wait, and so can all run at once.
#[test]
fn nothing_that_was_written_is_lost_in_silence() {
    let parts: [fn(); _] = [
        the_board_tells_of_a_peer_that_takes_nothing,
        the_tool_tells_of_a_peer_that_takes_nothing,
        || a_late_reader_gets_all(|_| ()),
        || a_late_reader_gets_all(|stream| stream.shutdown(Shutdown::Write).unwrap()),
        || a_late_reader_gets_all(|mut stream| stream.write_all(b"never read").unwrap()),
        the_run_outlasts_the_halt,
        a_crash_is_no_end_of_file,
        a_server_on_the_host_gets_all,
    ];
    thread::scope(|scope| parts.into_iter().for_each(|part| drop(scope.spawn(part))));
}
