//! Holds real Rust code, a ring buffer, to a specification in CSPM.
//!
//! `cargo run --example state_machine`

use tracefine::{Checker, Error, Model, Process, Script, StateMachine, Successors};

const QUEUE: &str = "
channel push, pop : {0, 1}
Queue(s) = #s < 3 & push?x -> Queue(s ^ <x>) [] #s > 0 & pop!head(s) -> Queue(tail(s))
";

/// The code under test.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Ring {
    slots: [u8; 3],
    first: usize,
    len: usize,
}

impl Ring {
    fn push(&mut self, item: u8) -> Option<()> {
        let free =
            (self.len < self.slots.len()).then(|| (self.first + self.len) % self.slots.len())?;
        (self.slots[free], self.len) = (item, self.len + 1);
        Some(())
    }

    fn pop(&mut self) -> Option<u8> {
        self.len = self.len.checked_sub(1)?;
        let item = self.slots[self.first];
        self.first = (self.first + 1) % self.slots.len();
        Some(item)
    }
}

/// Makes every call that a user of the ring could.
struct AnyUser;

impl StateMachine for AnyUser {
    type State = Ring;

    fn initial(&self) -> Ring {
        Ring::default()
    }

    fn successors(&self, ring: &Ring, next: &mut Successors<Ring>) {
        for item in 0..2 {
            let mut after = ring.clone();
            if after.push(item).is_some() {
                next.event(format!("push.{item}"), after);
            }
        }
        let mut after = ring.clone();
        if let Some(item) = after.pop() {
            next.event(format!("pop.{item}"), after);
        }
    }
}

fn main() -> Result<(), Error> {
    let queue = Script::from_text("queue.csp", QUEUE)?.process("Queue(<>)")?;
    let ring = Process::from_machine("Ring", AnyUser);
    println!("{}", Checker::new().refines(&ring, &queue, Model::FailuresDivergences));
    Ok(())
}
