//! Responders among each other, and against messages that are written out by hand.

use super::*;

const OWN: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 5);
const FROM_GROUP: Origin = Origin { port: PORT, is_to_group: true, is_near: true };
const QUERY: &[u8] = b"\0\0\0\0\0\x01\0\0\0\0\0\0\x05MeTer\x05local\0\0\x01\0\x01";
const ANSWER: &[u8] = b"\0\0\x84\0\0\0\0\x02\0\0\0\0\x05meter\x05local\0\
    \0\x01\x80\x01\0\0\0\x78\0\x04\x0a\0\0\x05\
    \xc0\x0c\0\x2f\x80\x01\0\0\0\x78\0\x05\xc0\x0c\0\x01\x40";
const LATER: u64 = 10_000;

fn started(name: &str, address: Ipv4Addr, start: u64) -> Responder {
    let mut responder = Responder::new(Name::new(name).unwrap());
    responder.move_to(Some(address), start);
    responder
}

/// Each hears what the others send. Returns the time of each message.
fn run(hosts: &mut [Responder], times: core::ops::Range<u64>) -> Vec<u64> {
    let mut sent = Vec::new();
    for now in times {
        let messages = Vec::from_iter(hosts.iter_mut().filter_map(|host| host.poll(now)));
        for message in messages {
            sent.push(now);
            hosts.iter_mut().for_each(|it| _ = it.hear(message.as_bytes(), FROM_GROUP, now));
        }
    }
    sent
}

fn settled() -> Responder {
    let mut hosts = [started("meter", OWN, 0)];
    assert_eq!(run(&mut hosts, 0..LATER), [0, 250, 500, 750, 1750]);
    let [host] = hosts;
    host
}

fn names(hosts: &[Responder]) -> Vec<String> {
    Vec::from_iter(hosts.iter().map(|it| String::from_utf8_lossy(it.name().as_bytes()).into()))
}

#[test]
fn it_answers_the_group_at_most_once_a_second() {
    let mut host = settled();
    host.hear(QUERY, FROM_GROUP, LATER);
    assert_eq!(host.poll(LATER).unwrap().as_bytes(), ANSWER);
    (1..100).for_each(|later| _ = host.hear(QUERY, FROM_GROUP, LATER + later));
    assert_eq!(run(&mut [host], LATER..2 * LATER), [LATER + 1000]);
}

#[test]
fn it_is_silent_to_those_who_know_or_are_far_away() {
    let mut host = settled();
    let knowing = |seconds: u8| {
        let record = [0xc0, 12, 0, 1, 0, 1, 0, 0, 0, seconds, 0, 4, 10, 0, 0, 5];
        [&QUERY[..7], &[1], &QUERY[8..], &record].concat()
    };
    let far = Origin { is_near: false, ..FROM_GROUP };
    for (query, origin) in [
        (&knowing(60)[..], FROM_GROUP),
        (QUERY, Origin { is_to_group: false, ..far }),
        (QUERY, Origin { port: 4000, ..far }),
    ] {
        assert!(host.hear(query, origin, LATER).is_none() && host.due().is_none());
    }
    host.hear(&knowing(59), FROM_GROUP, LATER);
    assert!(host.due().is_some());
}

#[test]
fn boards_with_one_name_get_one_each() {
    let at = |last, start| started("meter", Ipv4Addr::new(10, 0, 0, last), start);
    let mut hosts = [at(1, 0), at(3, 0), at(2, 100), at(9, 2 * LATER)];
    run(&mut hosts[..3], 0..2 * LATER);
    let sent = run(&mut hosts, 2 * LATER..4 * LATER);
    let mut names = names(&hosts);
    assert_eq!([&names[1], &names[3]], ["meter", "meter-4"]);
    names.sort();
    assert_eq!(names, ["meter", "meter-2", "meter-3", "meter-4"]);
    assert!(sent.last() < Some(&(3 * LATER)));
}

#[test]
fn a_name_is_lost_only_to_a_host_that_defends_it() {
    let stray = Message::answer(&Name::new("meter").unwrap(), Ipv4Addr::new(10, 0, 0, 6), 120);
    let mut hosts = [settled()];
    hosts[0].hear(stray.as_bytes(), FROM_GROUP, LATER);
    assert_eq!(run(&mut hosts, LATER..2 * LATER).len(), 5);
    assert_eq!(names(&hosts), ["meter"]);
}

#[test]
fn the_longest_name_makes_room_for_its_number() {
    let name = Name::new(&"n".repeat(63)).unwrap().numbered(12);
    assert!(name.as_bytes().len() == 63 && name.as_bytes().ends_with(b"n-12"));
    let question =
        Heard::parse(Message::probe(&name, OWN).as_bytes(), &name, OWN).unwrap().question;
    for message in
        [Message::answer(&name, OWN, 10), Message::plain_answer(&name, OWN, question.unwrap())]
    {
        assert_eq!(Heard::parse(message.as_bytes(), &name, OWN).unwrap().own_lifetime, Some(10));
    }
    for wrong in ["", "-a", "a-", "a.local", "a b", "año", &"n".repeat(64)] {
        assert!(Name::new(wrong).is_none(), "{wrong}");
    }
}

#[test]
fn damaged_messages_are_passed_over() {
    let name = Name::new("meter").unwrap();
    let circle = [&QUERY[..12], b"\xc0\x0c\0\x01\0\x01"].concat();
    assert!(Heard::parse(&circle, &name, OWN).unwrap().question.is_none());
    for whole in [QUERY, ANSWER, Message::probe(&name, OWN).as_bytes()] {
        for at in 0..whole.len() {
            assert!(Heard::parse(&whole[..at], &name, OWN).is_none());
            for byte in 0..=u8::MAX {
                let damaged = [&whole[..at], &[byte], &whole[at + 1..]].concat();
                let asks = Heard::parse(&damaged, &name, OWN).and_then(|it| it.question).is_some();
                let is_renamed = (13..18).contains(&at) && !byte.eq_ignore_ascii_case(&whole[at]);
                assert!(!(asks && is_renamed), "{damaged:?}");
            }
        }
    }
}
