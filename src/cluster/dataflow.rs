//! A timely dataflow that takes bytes to the process that they are addressed to.

use std::cell::RefCell;
use std::io::Write;
use std::ops::{Deref, DerefMut};
use std::rc::Rc;

use timely::Accountable;
use timely::bytes::arc::{Bytes, BytesMut};
use timely::communication::Push;
use timely::container::CapacityContainerBuilder;
use timely::dataflow::channels::pact::DistributorPact;
use timely::dataflow::channels::pushers::exchange::Distributor;
use timely::dataflow::channels::{ContainerBytes, Message};
use timely::dataflow::operators::core::{Input, Probe};
use timely::dataflow::operators::generic::Operator;
use timely::dataflow::{InputHandle, ProbeHandle};
use timely::progress::Stamp;
use timely::worker::Worker;

/// Timely's buffers are 1 MB, and grow for good to hold a longer message.
const PARCEL_BYTES: usize = 1 << 17;

/// Part of what one process sends another. Parts arrive in order.
#[derive(Clone, Default)]
pub(super) struct Parcel {
    pub(super) label: Label,
    bytes: Option<Bytes>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Label {
    pub(super) epoch: u64,
    pub(super) from: usize,
    pub(super) to: usize,
    /// Tells one use of the dataflow from another.
    pub(super) tag: u64,
}

const LABEL_BYTES: usize = size_of::<[u64; 4]>();

pub(super) struct Dataflow {
    rank: usize,
    input: InputHandle<u64, CapacityContainerBuilder<Parcel>>,
    probe: ProbeHandle<u64>,
    arrived: Rc<RefCell<Vec<Parcel>>>,
}

impl Dataflow {
    pub(super) fn new(worker: &mut Worker) -> Self {
        let arrived = Rc::new(RefCell::new(Vec::new()));
        let (inbox, rank) = (arrived.clone(), worker.index());
        worker.dataflow(|scope| {
            let (input, parcels) = scope.new_input::<Parcel>();
            let pact = DistributorPact(|_| ByLabel);
            let delivered = parcels.unary::<CapacityContainerBuilder<Vec<()>>, _, _, _>(
                pact,
                "Deliver",
                |_, _| {
                    move |input, _| {
                        input.for_each(|_, parcel| inbox.borrow_mut().push(std::mem::take(parcel)));
                    }
                },
            );
            Self { rank, input, probe: delivered.probe().0, arrived }
        })
    }

    /// How many epochs this process has closed.
    pub(super) fn epoch(&self) -> u64 {
        *self.input.time()
    }

    /// Sends one parcel, however long or short.
    pub(super) fn send(&mut self, to: usize, tag: u64, bytes: Bytes) {
        let label = Label { epoch: self.epoch(), from: self.rank, to, tag };
        self.input.send_batch(&mut Parcel { label, bytes: Some(bytes) });
    }

    /// Sends at least one parcel. [`words`] puts them together again.
    pub(super) fn send_words(&mut self, to: usize, tag: u64, words: Vec<u64>) {
        let mut bytes = BytesMut::from(WordsAsBytes(words)).freeze();
        while bytes.len() > PARCEL_BYTES {
            self.send(to, tag, bytes.extract_to(PARCEL_BYTES));
        }
        self.send(to, tag, bytes);
    }

    pub(super) fn close_epoch(&mut self) {
        self.input.advance_to(self.epoch() + 1);
    }

    /// What came in the epoch that was last closed here, once timely has seen every process close
    /// it and every parcel of it arrive.
    pub(super) fn completed(&mut self) -> Option<Vec<Parcel>> {
        let is_due = |parcel: &mut Parcel| parcel.label.epoch < self.epoch();
        let is_complete = !self.probe.less_than(&self.epoch());
        is_complete.then(|| self.arrived.borrow_mut().extract_if(.., is_due).collect())
    }

    /// Whatever has come.
    pub(super) fn arrived(&mut self) -> Vec<Parcel> {
        self.arrived.take()
    }
}

/// The words that these parcels carry between them.
pub(super) fn words(parcels: &[Parcel]) -> Vec<u64> {
    let length: usize = parcels.iter().map(|parcel| parcel.bytes().len()).sum();
    let mut words = vec![0; length.div_ceil(size_of::<u64>())];
    let mut rest: &mut [u8] = bytemuck::cast_slice_mut(&mut words);
    for bytes in parcels.iter().map(Parcel::bytes) {
        let (place, after) = rest.split_at_mut(bytes.len());
        place.copy_from_slice(bytes);
        rest = after;
    }
    words
}

impl Parcel {
    pub(super) fn bytes(&self) -> &[u8] {
        self.bytes.as_deref().unwrap_or_default()
    }
}

impl Accountable for Parcel {
    fn record_count(&self) -> i64 {
        self.bytes.is_some().into()
    }
}

impl ContainerBytes for Parcel {
    fn from_bytes(mut bytes: Bytes) -> Self {
        let label =
            bytemuck::try_pod_read_unaligned(&bytes.extract_to(LABEL_BYTES.min(bytes.len())));
        let [epoch, from, to, tag]: [u64; 4] = label.unwrap_or_default();
        Self {
            label: Label { epoch, from: from as usize, to: to as usize, tag },
            bytes: Some(bytes),
        }
    }

    fn length_in_bytes(&self) -> usize {
        LABEL_BYTES + self.bytes().len()
    }

    fn into_bytes<W: Write>(&self, writer: &mut W) {
        let Label { epoch, from, to, tag } = self.label;
        for bytes in [bytemuck::bytes_of(&[epoch, from as u64, to as u64, tag]), self.bytes()] {
            writer.write_all(bytes).expect("timely reserves `length_in_bytes`");
        }
    }
}

struct ByLabel;

impl Distributor<Parcel> for ByLabel {
    fn partition<T: Clone, P: Push<Message<T, Parcel>>>(
        &mut self,
        parcel: &mut Parcel,
        stamp: &Stamp<T>,
        pushers: &mut [P],
    ) {
        let pusher = &mut pushers[parcel.label.to];
        Message::push_at(parcel, stamp.clone(), pusher);
    }

    fn flush<T: Clone, P: Push<Message<T, Parcel>>>(&mut self, _: &Stamp<T>, _: &mut [P]) {}
}

/// Lets timely share a batch without copying it.
struct WordsAsBytes(Vec<u64>);

impl Deref for WordsAsBytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        bytemuck::cast_slice(&self.0)
    }
}

impl DerefMut for WordsAsBytes {
    fn deref_mut(&mut self) -> &mut [u8] {
        bytemuck::cast_slice_mut(&mut self.0)
    }
}
