//! The names that the language provides.

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Builtin {
    Union,
    Inter,
    Diff,
    /// `Union`
    UnionAll,
    /// `Inter`
    InterAll,
    /// `set`
    SetOfSeq,
    /// `seq`
    SeqOfSet,
    /// `Set`
    Subsets,
    /// `Seq`
    Sequences,
    /// `Map`
    Maps,
    Member,
    Card,
    Empty,
    Elem,
    Length,
    Null,
    Head,
    Tail,
    Concat,
    EmptyMap,
    MapFromList,
    MapToList,
    MapLookup,
    MapMember,
    MapDelete,
    MapUpdate,
    MapUpdateMultiple,
    Error,
    Show,
    Extensions,
    Productions,
    Int,
    Bool,
    Char,
    Events,
    Proc,
    True,
    False,
    Stop,
    Skip,
    Div,
    Chaos,
    Run,
    Buffer,
    WeakBuffer,
    SignalBuffer,
    Compress(Compression),
    /// Also `chase_nocache`.
    Chase,
    Deter,
    Loop,
    /// Also `prioritise_nocache`.
    Prioritise,
    PrioritisePo,
    TraceWatchdog,
    FailureWatchdog,
    MTransClose,
    RelationalImage,
    RelationalInverseImage,
    Transpose,
    Wait,
    TimedPriority,
}

/// From the weakest to the strongest. Of two, one directly around the other, the stronger does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Compression {
    LazyEnumerate,
    Explicate,
    Sbisim,
    TauLoopFactor,
    Dbisim,
    Wbisim,
    Diamond,
    ModelCompress,
    LazyNorm,
    Normal,
}
