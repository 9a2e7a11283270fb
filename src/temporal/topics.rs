//! Events, sorted into classes by the topics of a formula that they belong to.

use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::index::{Index, index_type};
use crate::lts::{Edge, Label};
use crate::syntax::formula::Topic;

index_type!(
    /// A set of topics.
    Class
);

impl Class {
    pub(super) const EMPTY: Class = Class(0);
}

pub(crate) struct Topics {
    count: usize,
    classes: IndexSet<FixedBitSet, FxBuildHasher>,
    of_event: Vec<Class>,
    /// The topics that are asked to be enabled, and each event's class with only those.
    asked: FixedBitSet,
    asked_of_event: Vec<Class>,
    unions: FxHashMap<(Class, Class), Class>,
}

impl Topics {
    pub(super) fn new(count: usize, asked: impl Iterator<Item = Topic>) -> Self {
        let mut topics = Self {
            count,
            classes: IndexSet::default(),
            of_event: Vec::new(),
            asked: FixedBitSet::with_capacity(count),
            asked_of_event: Vec::new(),
            unions: FxHashMap::default(),
        };
        topics.asked.extend(asked.map(Index::index));
        topics.class(std::iter::empty());
        topics
    }

    /// Sorts the events below `events` that are new to it.
    pub(crate) fn learn(&mut self, events: usize, mut includes: impl FnMut(Topic, Label) -> bool) {
        for event in (self.of_event.len()..events).map(Label::from) {
            let own = (0..self.count).map(Topic::from).filter(|&topic| includes(topic, event));
            let own = Vec::from_iter(own);
            let asked = Vec::from_iter(own.iter().copied().filter(|it| self.asked[it.index()]));
            let classes = (self.class(own), self.class(asked));
            self.of_event.push(classes.0);
            self.asked_of_event.push(classes.1);
        }
    }

    pub(super) fn class(&mut self, topics: impl IntoIterator<Item = Topic>) -> Class {
        let mut set = FixedBitSet::with_capacity(self.count);
        set.extend(topics.into_iter().map(Index::index));
        self.classes.insert_full(set).0.into()
    }

    pub(super) fn count(&self) -> usize {
        self.count
    }

    /// The events that it has sorted.
    pub(super) fn events(&self) -> impl Iterator<Item = Label> + use<> {
        (0..self.of_event.len()).map(Label::from)
    }

    pub(super) fn asked(&self) -> impl Iterator<Item = Topic> {
        self.asked.ones().map(Topic::from)
    }

    #[inline]
    pub(super) fn of(&self, event: Label) -> Class {
        self.of_event.get(event.index()).copied().unwrap_or(Class::EMPTY)
    }

    pub(super) fn members(&self, class: Class) -> impl Iterator<Item = Topic> {
        self.classes[class.index()].ones().map(Topic::from)
    }

    pub(super) fn has(&self, class: Class, topic: Topic) -> bool {
        self.classes[class.index()].contains(topic.index())
    }

    pub(crate) fn includes(&self, topic: Topic, event: Label) -> bool {
        self.has(self.of(event), topic)
    }

    pub(crate) fn mentions(&self, event: Label) -> bool {
        self.of(event) != Class::EMPTY
    }

    /// Those of the topics asked after that a state with these edges enables.
    #[inline]
    pub(super) fn enabled(&mut self, row: &[Edge]) -> Class {
        let mut all = Class::EMPTY;
        for edge in row {
            match self.asked_of_event.get(edge.label.index()) {
                None | Some(&Class::EMPTY) => {}
                Some(&class) if all == Class::EMPTY || all == class => all = class,
                Some(&class) => all = self.union(all, class),
            }
        }
        all
    }

    fn union(&mut self, a: Class, b: Class) -> Class {
        let Self { classes, unions, .. } = self;
        *unions.entry((a, b)).or_insert_with(|| {
            classes.insert_full(&classes[a.index()] | &classes[b.index()]).0.into()
        })
    }
}
