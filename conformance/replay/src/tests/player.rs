//! [`Player`] does what a daemon of its revision does.

use aodv_trace::{
    Boot, Header, HostEvent, Input, Link, Mark, Output, Received, RouteChange, Start, Step, Timer,
};
use aodv_wire::{Message, Rrep, RrepAck, SeqNo};

use super::SAMPLE;
use super::mesh::{SECOND, ip, raise_to_revision_2};
use crate::Player;

fn header(trace: &str) -> Header {
    serde_json::from_str(trace.lines().next().unwrap()).unwrap()
}

#[test]
fn revision_1_repeats_every_step_of_the_released_daemons() {
    let first = Player::new(&header(SAMPLE[0])).unwrap();
    for trace in SAMPLE {
        let mut player = first.sibling(header(trace).node).unwrap();
        for line in trace.lines().skip(1) {
            let Ok(step) = serde_json::from_str::<Step>(line) else {
                // The daemon restarted.
                player = Player::new(&header(line)).unwrap();
                continue;
            };
            if let Input::Timer { .. } = step.input {
                assert!(player.next_timer().unwrap().unwrap().0 <= step.t_us);
            }
            let done = player.step(step.t_us, &step.input).unwrap();
            assert_eq!(done, (step.out, step.routes), "{line}");
        }
    }
}

#[test]
fn revision_1_refuses_what_came_later_and_goes_on() {
    let mut player = Player::new(&header(SAMPLE[0])).unwrap();
    let start = Start::new(Boot::Crash, 0, SeqNo::new(7), 3);
    player.step(0, &Input::Start(start)).unwrap();
    let (mark, link) = (Mark::Watch, Link::new(ip(2), 0));
    let timer = Timer::Mark { mark, link };
    for input in [
        Input::looped(ip(9)),
        Input::host(HostEvent::route_lost(ip(9))),
        Input::Timer { timer },
    ] {
        let error = player.step(1, &input).unwrap_err().to_string();
        assert!(
            error.contains("revision 1 of the protocol, which has no"),
            "{error}"
        );
    }
    assert_eq!(player.numbers().unwrap(), (SeqNo::new(7), 3));
    assert_eq!(player.quiet_until().unwrap(), 15 * SECOND);
}

fn from_node_2(message: Message) -> Input {
    Input::Message(Received::new(Link::new(ip(2), 0), false, 255, message))
}

/// Node 1 of revision 2, with the default timers, which has just sent data to 9 through 2.
fn sending() -> Player {
    let mut header = header(SAMPLE[0]);
    raise_to_revision_2(&mut header);
    let mut player = Player::new(&header).unwrap().sibling(ip(1)).unwrap();
    let (dest, at_us) = (Some(ip(9)), 0);
    for input in [
        Input::Start(Start::new(Boot::Clean, 0, SeqNo::new(7), 3)),
        from_node_2(Message::Rrep(Rrep::new(
            1,
            ip(9),
            SeqNo::new(5),
            ip(1),
            6000,
        ))),
        Input::Used { dest, at_us },
    ] {
        player.step(0, &input).unwrap();
    }
    player
}

/// Fires the timers up to `end`. Gives the times of the questions, and when the route to 9 was lost.
fn wait(player: &mut Player, end: u64) -> (Vec<u64>, Option<u64>) {
    let (mut questions, mut lost) = (Vec::new(), None);
    while let Some((at, timer)) = player.next_timer().unwrap().filter(|(at, _)| *at <= end) {
        let (out, routes) = player.step(at, &Input::Timer { timer }).unwrap();
        let asks = |output: &Output| matches!(output, Output::Send(sent) if matches!(&sent.msg, Message::Rrep(m) if m.ack_required));
        questions.extend(out.iter().any(asks).then_some(at));
        let loses = |change: &RouteChange| matches!(change, RouteChange::Invalid(route) if route.dest == ip(9));
        lost = lost.or(routes.iter().any(loses).then_some(at));
    }
    (questions, lost)
}

#[test]
fn a_silent_next_hop_is_asked_and_then_given_up() {
    let (questions, lost) = wait(&mut sending(), 5 * SECOND);
    assert_eq!(questions[..3], [1_200_000, 1_400_000, 1_600_000]);
    assert_eq!(lost, Some(3 * SECOND));
}

#[test]
fn a_next_hop_that_answers_keeps_its_routes() {
    let mut player = sending();
    assert_eq!(wait(&mut player, 1_300_000), (vec![1_200_000], None));
    let answer = from_node_2(Message::RrepAck(RrepAck::default()));
    assert_eq!(player.step(1_300_000, &answer).unwrap().0, []);
    assert_eq!(wait(&mut player, 5 * SECOND), (Vec::new(), None));
}

#[test]
fn a_packet_that_comes_back_ends_its_route_and_a_host_event_changes_nothing() {
    let mut player = sending();
    let event = Input::host(HostEvent::route_lost(ip(9)));
    assert_eq!(player.step(1, &event).unwrap(), (Vec::new(), Vec::new()));
    let (out, routes) = player.step(2, &Input::looped(ip(9))).unwrap();
    assert!(
        matches!(&routes[..], [RouteChange::Invalid(route)] if route.dest_seq == Some(SeqNo::new(6)))
    );
    assert!(
        matches!(&out[..], [Output::Send(sent)] if sent.to.is_broadcast() && matches!(sent.msg, Message::Rerr(_)))
    );
}
