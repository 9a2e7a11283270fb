//! How the built-in names are spelt, and where each is in scope.

use super::{Builtin, Compression};

pub(super) type Names = &'static [(&'static str, Builtin)];

pub(super) fn find(names: Names, wanted: &str) -> Option<Builtin> {
    names.iter().find(|(name, _)| *name == wanted).map(|&(_, builtin)| builtin)
}

/// In scope unless the script defines the name itself.
pub(super) const ALWAYS: Names = &[
    ("union", Builtin::Union),
    ("inter", Builtin::Inter),
    ("diff", Builtin::Diff),
    ("Union", Builtin::UnionAll),
    ("Inter", Builtin::InterAll),
    ("set", Builtin::SetOfSeq),
    ("seq", Builtin::SeqOfSet),
    ("Set", Builtin::Subsets),
    ("Seq", Builtin::Sequences),
    ("Map", Builtin::Maps),
    ("member", Builtin::Member),
    ("card", Builtin::Card),
    ("empty", Builtin::Empty),
    ("elem", Builtin::Elem),
    ("length", Builtin::Length),
    ("null", Builtin::Null),
    ("head", Builtin::Head),
    ("tail", Builtin::Tail),
    ("concat", Builtin::Concat),
    ("emptyMap", Builtin::EmptyMap),
    ("mapFromList", Builtin::MapFromList),
    ("mapToList", Builtin::MapToList),
    ("mapLookup", Builtin::MapLookup),
    ("mapMember", Builtin::MapMember),
    ("mapDelete", Builtin::MapDelete),
    ("mapUpdate", Builtin::MapUpdate),
    ("mapUpdateMultiple", Builtin::MapUpdateMultiple),
    ("error", Builtin::Error),
    ("show", Builtin::Show),
    ("extensions", Builtin::Extensions),
    ("productions", Builtin::Productions),
    ("Int", Builtin::Int),
    ("Bool", Builtin::Bool),
    ("Char", Builtin::Char),
    ("Events", Builtin::Events),
    ("Proc", Builtin::Proc),
    ("True", Builtin::True),
    ("False", Builtin::False),
    ("STOP", Builtin::Stop),
    ("SKIP", Builtin::Skip),
    ("DIV", Builtin::Div),
    ("CHAOS", Builtin::Chaos),
    ("RUN", Builtin::Run),
    ("BUFFER", Builtin::Buffer),
    ("WEAK_BUFFER", Builtin::WeakBuffer),
    ("SIGNAL_BUFFER", Builtin::SignalBuffer),
];

/// In scope after a `transparent` declaration.
pub(super) const TRANSPARENT: Names = &[
    ("sbisim", Builtin::Compress(Compression::Sbisim)),
    ("wbisim", Builtin::Compress(Compression::Wbisim)),
    ("dbisim", Builtin::Compress(Compression::Dbisim)),
    ("diamond", Builtin::Compress(Compression::Diamond)),
    ("normal", Builtin::Compress(Compression::Normal)),
    ("lazynorm", Builtin::Compress(Compression::LazyNorm)),
    ("explicate", Builtin::Compress(Compression::Explicate)),
    ("lazyenumerate", Builtin::Compress(Compression::LazyEnumerate)),
    ("tau_loop_factor", Builtin::Compress(Compression::TauLoopFactor)),
    ("model_compress", Builtin::Compress(Compression::ModelCompress)),
    ("chase", Builtin::Chase),
    ("chase_nocache", Builtin::Chase),
];

/// In scope after an `external` declaration.
pub(super) const EXTERNAL: Names = &[
    ("chase", Builtin::Chase),
    ("chase_nocache", Builtin::Chase),
    ("deter", Builtin::Deter),
    ("loop", Builtin::Loop),
    ("prioritise", Builtin::Prioritise),
    ("prioritise_nocache", Builtin::Prioritise),
    ("prioritisepo", Builtin::PrioritisePo),
    ("trace_watchdog", Builtin::TraceWatchdog),
    ("failure_watchdog", Builtin::FailureWatchdog),
    ("mtransclose", Builtin::MTransClose),
    ("relational_image", Builtin::RelationalImage),
    ("relational_inverse_image", Builtin::RelationalInverseImage),
    ("transpose", Builtin::Transpose),
];

/// In scope inside a `Timed` section.
pub(super) const TIMED: Names =
    &[("WAIT", Builtin::Wait), ("timed_priority", Builtin::TimedPriority)];
