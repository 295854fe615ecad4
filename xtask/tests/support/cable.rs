//! The far end of the board's cable: a host that is written out frame by frame.

use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::mpsc::{self, Receiver};
use std::thread;
use std::time::{Duration, Instant};

pub const BOARD: [u8; 4] = [10, 0, 2, 15];
pub const HOST: [u8; 4] = [10, 0, 2, 2];
const HOST_HARDWARE: [u8; 6] = [2, 0, 0, 0, 0, 1];
const ARP: [u8; 2] = [8, 6];

pub const ICMP: u8 = 1;
pub const TCP: u8 = 6;
pub const UDP: u8 = 17;
pub const FIN: u8 = 0x01;
pub const SYN: u8 = 0x02;
pub const RST: u8 = 0x04;
pub const ACK: u8 = 0x10;

/// QEMU's socket back end, on which each frame follows its length.
pub struct Cable {
    stream: TcpStream,
    frames: Receiver<Vec<u8>>,
    pub board_hardware: [u8; 6],
    /// The type of service of the last packet that was wanted.
    pub tos: u8,
    /// All of its frame.
    pub last_frame: Vec<u8>,
}

impl Cable {
    pub fn new(stream: TcpStream) -> Cable {
        stream.set_nodelay(true).unwrap();
        stream.set_write_timeout(Some(Duration::from_secs(60))).unwrap();
        let (mut incoming, (sender, frames)) = (stream.try_clone().unwrap(), mpsc::channel());
        thread::spawn(move || -> Option<()> {
            loop {
                let mut length = [0; 4];
                incoming.read_exact(&mut length).ok()?;
                let mut frame = vec![0; u32::from_be_bytes(length) as usize];
                incoming.read_exact(&mut frame).ok()?;
                sender.send(frame).ok()?;
            }
        });
        Cable { stream, frames, board_hardware: [0xff; 6], tos: 0, last_frame: Vec::new() }
    }

    pub fn send(&mut self, frame: &[u8]) {
        self.stream.write_all(&[&(frame.len() as u32).to_be_bytes(), frame].concat()).unwrap();
    }

    /// A frame with an IPv4 packet, whose checksums it fills in.
    pub fn frame(&self, [from, to]: [[u8; 4]; 2], protocol: u8, payload: &[u8]) -> Vec<u8> {
        let [high, low] = (20 + payload.len() as u16).to_be_bytes();
        let header = [0x45, 0, high, low, 0, 0, 0, 0, 64, protocol, 0, 0];
        let mut frame =
            [&self.board_hardware[..], &HOST_HARDWARE, &[8, 0], &header, &from, &to, payload]
                .concat();
        seal(&mut frame);
        frame
    }

    pub fn send_packet(&mut self, protocol: u8, payload: &[u8]) {
        self.send(&self.frame([HOST, BOARD], protocol, payload));
    }

    /// The payload of the next packet that `is_wanted`. It answers ARP meanwhile.
    pub fn expect(&mut self, protocol: u8, is_wanted: impl FnMut(&[u8]) -> bool) -> Vec<u8> {
        self.within(Duration::from_secs(60), protocol, is_wanted).expect("the board is silent")
    }

    pub fn within(
        &mut self,
        time: Duration,
        protocol: u8,
        mut is_wanted: impl FnMut(&[u8]) -> bool,
    ) -> Option<Vec<u8>> {
        let deadline = Instant::now() + time;
        loop {
            let frame = self.frames.recv_timeout(deadline - Instant::now()).ok()?;
            self.board_hardware.copy_from_slice(&frame[6..12]);
            if frame[12..14] == ARP && frame[21] == 1 && frame[38..42] == HOST {
                self.send(&self.arp(2));
            } else if frame[12..14] != ARP && frame[23] == protocol {
                let start = 14 + 4 * usize::from(frame[14] & 0xf);
                let payload =
                    &frame[start..14 + usize::from(u16::from_be_bytes([frame[16], frame[17]]))];
                if is_wanted(payload) {
                    assert_eq!(checksum(&frame[14..start]), 0, "the header's checksum");
                    (self.tos, self.last_frame) = (frame[15], frame.clone());
                    return Some(payload.into());
                }
            }
        }
    }

    /// 1 asks, and 2 answers.
    pub fn arp(&self, operation: u8) -> Vec<u8> {
        let (board, kind) = (&self.board_hardware[..], [0, 1, 8, 0, 6, 4, 0, operation]);
        [board, &HOST_HARDWARE, &ARP, &kind, &HOST_HARDWARE, &HOST, board, &BOARD].concat()
    }
}

fn checksum(bytes: &[u8]) -> u16 {
    let sum: u32 =
        bytes.as_chunks().0.iter().map(|pair| u32::from(u16::from_be_bytes(*pair))).sum();
    let folded = (sum & 0xffff) + (sum >> 16);
    !((folded + (folded >> 16)) as u16)
}

/// Makes the checksums right, so that damage gets past them.
pub fn seal(frame: &mut [u8]) {
    let sum_into = |frame: &mut [u8], at: usize, covered: std::ops::Range<usize>, extra: &[u8]| {
        frame[at..at + 2].fill(0);
        let sum = checksum(&[extra, &frame[covered], &[0]].concat());
        frame[at..at + 2].copy_from_slice(&sum.to_be_bytes());
    };
    let end = frame.len();
    if end >= 42 && frame[12..14] != ARP {
        sum_into(frame, 24, 14..34, &[]);
        let pseudo = [&frame[26..34], &[0, frame[23]], &(end as u16 - 34).to_be_bytes()].concat();
        match frame[23] {
            ICMP => sum_into(frame, 36, 34..end, &[]),
            UDP => sum_into(frame, 40, 34..end, &pseudo),
            TCP if end >= 54 => sum_into(frame, 50, 34..end, &pseudo),
            _ => {}
        }
    }
}

/// Answers a request of DHCP by offering or granting [`BOARD`], with [`HOST`] as the name server.
pub fn lease(request: &[u8], is_offer: bool) -> Vec<u8> {
    const FIXED_PART: usize = 240;
    let mut answer = request[8..][..FIXED_PART].to_vec();
    answer[0] = 2;
    answer[16..20].copy_from_slice(&BOARD);
    let (kind, mask, hour) =
        ([53, 1, if is_offer { 2 } else { 5 }], [1, 4, 255, 255, 255, 0], [51, 4, 0, 0, 14, 16]);
    answer.extend([&kind[..], &mask, &hour, &[54, 4], &HOST, &[6, 4], &HOST, &[255]].concat());
    udp([67, 68], &answer)
}

/// Answers a question of DNS: about IPv4 with [`HOST`], and else with nothing.
pub fn name_answer(question: &[u8]) -> Vec<u8> {
    let is_known = question.ends_with(&[0, 1, 0, 1]);
    let record = [&[0xc0, 12, 0, 1, 0, 1, 0, 0, 0, 60, 0, 4][..], &HOST].concat();
    let head = [0x81, 0x80, 0, 1, 0, is_known.into()];
    let answer = [&question[8..10], &head, &question[16..], if is_known { &record } else { &[] }];
    udp([53, ports(question)[0]], &answer.concat())
}

pub fn udp([from, to]: [u16; 2], data: &[u8]) -> Vec<u8> {
    [[from, to, 8 + data.len() as u16, 0].map(u16::to_be_bytes).as_flattened(), data].concat()
}

pub fn tcp(ports: [u16; 2], numbers: [u32; 2], flags: u8, data: &[u8]) -> Vec<u8> {
    let (ports, numbers) = (ports.map(u16::to_be_bytes), numbers.map(u32::to_be_bytes));
    [ports.as_flattened(), numbers.as_flattened(), &[0x50, flags, 0x40, 0, 0, 0, 0, 0], data]
        .concat()
}

/// Of a UDP or TCP payload: its source's and its destination's.
pub fn ports(payload: &[u8]) -> [u16; 2] {
    [0, 2].map(|at| u16::from_be_bytes([payload[at], payload[at + 1]]))
}
