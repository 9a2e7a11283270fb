//! Every size and budget at which the engine changes its method, each with its unit and reason.
//!
//! None of them changes what is true of a process: they decide how soon the answer comes, and at
//! most whether a counterexample is known to be a shortest one. *Work* is the unit of
//! [`super::Work`]; a core does some hundred million a second. The limits that refuse an input
//! are in docs/limits.md instead.

/// Declares the thresholds. After each default comes the value at which small models take the
/// path that otherwise only large ones do, and the tests try every one.
macro_rules! thresholds {
    ($($(#[$doc:meta])* $name:ident: $type:ty = $default:expr, $forced:expr;)*) => {
        #[derive(Clone, Copy, Debug)]
        pub(crate) struct Thresholds {
            $($(#[$doc])* pub(crate) $name: $type,)*
        }

        impl Default for Thresholds {
            fn default() -> Self {
                Self { $($name: $default,)* }
            }
        }

        #[cfg(test)]
        impl Thresholds {
            /// For each threshold, what forces it.
            pub(crate) const FORCINGS: &[fn(&mut Self)] = &[$(|all| all.$name = $forced,)*];
        }
    };
}

thresholds! {
    // Evaluation

    /// Members. A set this small is listed whenever that is convenient.
    small_set: u128 = 4096, 1;
    /// Operations. A finite set that is described through more is listed, so that a process which
    /// keeps changing one comes back to states that it has seen.
    set_nesting: usize = 8, 0;
    /// Items. A sequence that is still going after this many is taken for endless, and known by
    /// its address.
    endless_sequence: usize = 1 << 17, 12;
    /// Items. Ranges are made in runs this long, and sequences this short are joined by copying.
    sequence_run: usize = 64, 1;
    /// Items. A longer list is sorted by a merge that looks at the limits.
    plain_sort: usize = 1 << 14, 2;

    /// Whether states are expanded by compiled code where they can be, and not only interpreted.
    runs_compiled: bool = true, false;
    /// Members. A comprehension over so many is run by compiled code.
    compiled_members: usize = 24, 0;
    /// Work for evaluating strictly what laziness might never need.
    speculation: u64 = 1_000_000, 30;
    /// Answers that are remembered for one expression before it is asked whether that pays.
    trial_answers: u32 = 1 << 13, 2;
    /// States. So many at once are first tried on all threads.
    shared_states: usize = 512, 2;

    // Compiling a network

    /// Work for exploring one component alone, before the rest is left until the search needs it.
    leaf_work: u64 = 600_000, 60;
    /// States. A leaf with no more than this gets 32 times that work, since its states are dear.
    small_leaf: usize = 256, 0;
    /// Work that a script's compression is allowed before the search. One that needs more is put off.
    compression_work: u64 = 16_000_000, 300;
    /// Compressions. With this many put off in one network, all get a larger allowance.
    put_off_compressions: usize = 256, 2;
    /// States, by estimate. A network inside a sequential process comes apart from this size;
    /// a smaller one is cheaper as terms.
    phase_states: usize = 512, 1;
    /// Moves. Networks that so wide a choice leads to are judged by their size all together.
    wide_choice: usize = 16, 2;
    /// States. For that estimate, a sequential process is followed no further.
    estimate_states: usize = 32, 2;
    /// Work. The same, for a process whose states are dear.
    estimate_work: u64 = 60_000, 50;
    /// Phases of one sequential process. Each widens the packed state, so later ones stay terms.
    phases: usize = 64, 1;
    /// Phases inside one another. Recursion through a parallel would otherwise never end.
    phase_nesting: usize = 40, 1;
    /// Components. No phase is added to a network that has this many.
    phase_components: usize = 4096, 4;
    /// Rules. With more, phases are given up, since their rules multiply.
    phase_rules: usize = 1 << 19, 4;
    /// Components. A run is followed into its compressions only if they hold no more than this,
    /// since nested ones can stand for more than could ever be listed.
    opened_components: usize = 1000, 1;

    // Finding successors

    /// Variants of rules. With more, tables cost more than walking the components' rows.
    dense_variants: usize = 1 << 14, 0;
    /// Variants. Splitting edges until masks alone can fire them is worth no more.
    split_variants: usize = 256, 1;
    /// Edges of one label. Splitting more would take too long.
    split_edges: usize = 1024, 1;
    /// Entries in the tables of one bank of rules. More would not stay in the cache.
    dense_entries: usize = 1 << 21, 64;
    /// Banks of rules. With more, tables for each would take too long to build.
    dense_banks: usize = 64, 1;
    /// Bits of a component's state. Tables are tried for the rules of components up to the first
    /// size, and failing that the second.
    dense_bits: [u32; 2] = [20, 10], [1, 0];
    /// Entries. A component this small has its moves looked up, and not searched for in its rows.
    cell_entries: usize = 1 << 20, 4;
    /// A ratio. When the growing components are this much larger, leaders are chosen afresh.
    kernel_growth: usize = 3, 1;
    /// Bits of a word that states use. Only tests, which want wide states of small models, change it.
    word_bits: u32 = 64, 3;
    /// Bits, at least, for a growing component. If it needs more, the search begins again.
    growing_bits: u32 = 17, 0;
    /// States. Leaders are chosen by what the components can do in about this many that were reached.
    sample_states: u64 = 128, 1;
    /// States whose successors are found together, on all threads, when a graph is listed.
    listing_batch: usize = 8192, 2;
    /// Rules. With this many that one label leads, further ones go into a trie.
    trie_rules: usize = 4, 0;
    /// Bits. Neighbouring components share a table up to this many.
    chunk_bits: u32 = 10, 1;
    /// States. A smaller graph is listed before tables for it could be built.
    dense_from_states: usize = 256, 1;
    /// Moves of a rule. Those past this are not put in the trie, which bounds its depth.
    trie_depth: usize = 256, 2;
    /// Branches. A node of the trie with this many gets an index.
    trie_branches: usize = 16, 1;

    // Reduction

    /// States. A group with more is abandoned.
    group_states: usize = 1 << 22, 12;
    /// Components in a group. Larger groups come from merging groups.
    group_components: usize = 6, 2;
    /// Components. A wider rule says little about who belongs together.
    rule_width: usize = 32, 2;
    /// States, by estimate. Groups up to this size count as free; each factor of 16 more is a tier.
    first_tier: f64 = 4096.0, 2.0;
    /// A ratio. A group is kept only if minimising divides its states by this much.
    group_gain: f64 = 1.15, 0.0;
    /// Work that a group is first allowed. Those that need more wait their turn.
    group_work: u64 = 1_000_000, 100;
    /// Work. An abstraction that took less is not kept for later checks.
    shelved_work: u64 = 200_000, 0;
    /// Bytes of abstractions that are kept for later checks, if that is under an eighth of the limit.
    shelf_bytes: usize = 1 << 28, 4096;
    /// A ratio. A block of a partition is peeled if it is this much larger than its dirty part.
    peeled_share: usize = 16, 0;
    /// States. Signatures are prepared on another thread for each so many.
    states_per_thread: usize = 4096, 1;
    /// Ways to start. Components with this many together are determinised, though each grows.
    spread: u64 = 1 << 22, 4;
    /// Work for a subset construction, for each edge that it starts from. It may explode, and
    /// then the quotient is good enough.
    subset_work: u64 = 400, 0;
    /// States. A larger operand of a compression is left to be searched with the rest.
    compression_states: usize = 1 << 23, 6;
    /// States. The same for an operand that may be infinite without its context.
    growing_compression_states: usize = 1 << 19, 3;

    // Symmetry

    /// Work. A search that needs less ends before symmetry is looked for.
    symmetry_from: u64 = 4_000_000, 0;
    /// Work for the first turn at finding it. Later it gets a share of what the search needs.
    first_symmetry: u64 = 3_000_000, 300;
    /// A ratio. Sorting every successor pays once an orbit has this many states.
    symmetry_gain: f64 = 5.0, 1.0;
    /// Edges. A component with more must have its first state where its image has.
    recoloured_edges: usize = 1 << 16, 0;
    /// Entries, one for each state of a component and each member. Larger tables are not built.
    symmetry_entries: usize = 1 << 26, 64;

    // Searching

    /// Work for the search's first turn, in which most checks end.
    first_search: u64 = 2_000_000, 0;
    /// Work for reduction's first turn. Later it gets a share of what the search is known to need.
    first_reduction: u64 = 10_000_000, 30_000;
    /// A ratio. A search that has had a second turn is given up only for this gain.
    restart_gain: f64 = 3.0, 1.01;
    /// Work for exploring growing components to their ends, in the first turn.
    first_completion: u64 = 8_000_000, 100;
    /// States. A search with fewer begins again if they can be packed into fewer words.
    repacked_states: u64 = 1 << 20, 0;
    /// Work. A search that needs less ends before the deep probe begins.
    probe_from: u64 = 16_000_000, 0;
    /// Work for the deep probe's first turn.
    first_probe: u64 = 200_000, 2000;
    /// Work for shortening what the probe has found.
    shortening: u64 = 30_000_000, 0;
    /// Work for normalising the specification in full before the search.
    normalisation: u64 = 3_000_000, 0;
    /// Work for making a monitor of a safety formula. Without one it is checked as any other is.
    safety_work: u64 = 3_000_000, 0;
    /// Pairs. A product with an automaton is first searched for cycles at this size.
    first_cycle_search: u64 = 1 << 12, 1;
    /// Entries. A monitor this small gets a table of its steps.
    monitor_entries: usize = 1 << 20, 0;
    /// Bits. If a state has no more outside its largest component, the search keeps a bitmap.
    bitmap_bits: Option<u32> = Some(6), None;
    /// Words of successors. A round gets another thread for each so many.
    words_per_thread: usize = 8192, 1;
    /// Words of states that a thread takes at a time.
    chunk_words: usize = 256, 1;
    /// Transitions. Rounds are cut into slices of about this many, to bound what is in flight.
    slice_transitions: u64 = 1 << 21, 2;
    /// Transitions. The same in a cluster, where a slice also fills the network's buffers.
    cluster_slice_transitions: u64 = 1 << 18, 2;
    /// States. Once this many wait for the next level, their repeats are removed.
    waiting_states: u64 = 1 << 23, 1;
    /// Words. A thread remembers so many of the states that it has sent to the store.
    recent_words: usize = 1 << 15, 2;
    /// States. A thread gathers about so many for all shards, since a shard is quicker with a batch.
    outbox_hashes: usize = 1 << 14, 1;
    /// States. So many are sorted together to be kept. Longer runs have smaller differences.
    run_keys: usize = 120_000, 2;
    /// Work for the rest of a level that may have no end, once a counterexample is in hand.
    patience: u64 = 300_000_000, 0;
    /// Work. The same once an evaluation error is in hand, which its author wants to hear of now.
    error_patience: u64 = 10_000_000, 0;
    /// States. The search for a cycle of taus first stops to look after this many.
    cycle_states: usize = 256, 1;

    /// Between two reports of progress.
    progress_interval: std::time::Duration = std::time::Duration::from_millis(100), std::time::Duration::ZERO;

    // Explaining

    /// States. Among more, a predecessor is first looked for in those that differ least.
    near_states: u64 = 24_000, 0;
    /// Work for finding a shortest counterexample, when one that may be longer is in hand.
    recovery: u64 = 250_000_000, 0;
    /// Levels. A search that is this near to that one's length gets the same again for each level.
    recovery_levels: u64 = 8, 0;
    /// Work for following a trace through all the states that it can lead to. A specification
    /// too large for that is taken at its monitor's word.
    closure_work: u64 = 5_000_000, 0;
    /// Steps. A shorter run is followed at a glance, and keeps the least values.
    varied_steps: usize = 4, 0;
    /// Work for finding a counterexample of the same shape whose values can be told apart.
    variation: u64 = 2_000_000, 0;
    /// Work for confirming a doubt about a script, or for trying a refinement the other way round.
    doubt_work: u64 = 3_000_000, 0;
    /// Components. Past this many, the rest of a state is told of as one.
    described_components: usize = 1 << 16, 2;
}
