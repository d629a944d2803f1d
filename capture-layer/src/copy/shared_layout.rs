//! The layout, in 32-bit words, of the memory that the host and the copy passes share. The build
//! script gives the shaders the same names. An address takes two words, the low one first.

macro_rules! words {
    ($($(#[$doc:meta])* $name:ident = $value:expr;)*) => {
        $($(#[$doc])* pub const $name: u32 = $value;)*

        #[allow(dead_code, reason = "only the build script reads it")]
        pub const ALL: &[(&str, u32)] = &[$((stringify!($name), $name),)*];
    };
}

words! {
    // The control buffer, which the host writes.
    /// 0 once capture has stopped.
    CONTROL_ENABLED = 0;
    /// The first log entry and the first ring word that the host still needs.
    CONTROL_LOG_TAIL = 1;
    CONTROL_RING_TAIL = 2;
    /// Counts the versions of the table of live ranges. One word, so that it changes at once.
    CONTROL_EPOCH = 3;
    /// For the latest epochs: the table's address, and its number of ranges.
    CONTROL_TABLES = 4;
    TABLE_VERSIONS = 256;
    TABLE_WORDS = 3;
    CONTROL_SLOTS = CONTROL_TABLES + TABLE_VERSIONS * TABLE_WORDS;

    // A slot holds the host parameters of one recorded command. Its number is a workgroup's y,
    // which every device allows up to 65,534.
    SLOT_COUNT = 65_535;
    SLOT_OPERATION = 0;
    SLOT_MODE = 1;
    SLOT_MAX_COUNT = 2;
    SLOT_INDIRECTED = 3;
    SLOT_RECORD_WORDS = 4;
    /// The bytes read of each vertex; 0 for an unknown format.
    SLOT_POSITION_SIZE = 5;
    SLOT_PACKED_VERTEX_STRIDE = 6;
    SLOT_PLACES_TEMPLATES = 7;
    /// By `AddressField`.
    SLOT_ADDRESSES = 8;
    SLOT_STRIDES = 20;
    SLOT_READING = 26;
    /// The `Source`s that its records can have: the first, and how many.
    SLOT_FIRST_SOURCE = 27;
    SLOT_SOURCES = 28;
    /// The commands of one call have neighbouring slots, and share their passes. This is the first.
    SLOT_FIRST_OF_CALL = 29;
    /// For each `PASS`, how many workgroups of the call come before it. Then how many there are in all.
    SLOT_TICKETS = 30;
    SLOT_WORDS = 34;

    PASS_MEASURE = 0;
    PASS_INPUTS = 1;
    PASS_OUTPUTS = 2;
    PASS_COUNT = 3;

    /// Stands for every operation of the scene. What its records are is one of the `READING`s.
    OPERATION_SCENE = 6;
    /// Records with nothing behind them.
    READING_RECORDS = 0;
    /// The layer's own, each a `Span`.
    READING_SPANS = 1;
    /// Pointers to TLAS instances.
    READING_POINTERS = 2;
    /// `VkMicromapTriangleEXT`, whose offsets count from the slot's first address.
    READING_MICROMAPS = 3;

    // The work buffer, in device memory, where atomics are cheap.
    WORK_SEQUENCE = 0;
    WORK_RING_HEAD = 1;
    WORK_POOL_HEAD = 2;
    WORK_LARGE_HEAD = 3;
    /// What the marks copy to `LOG_MARKS`, laid out as that is.
    WORK_MARKS = 32;
    WORK_LARGE_ARRAYS = WORK_MARKS + 2 * SLOT_COUNT;
    /// One tally and one run for each slot.
    WORK_TALLIES = WORK_LARGE_ARRAYS + LARGE_CAPACITY * LARGE_WORDS;
    WORK_RUNS = WORK_TALLIES + SLOT_COUNT * TALLY_WORDS;

    // An array of more bytes than this is copied by all workgroups together. The measuring pass puts it
    // on a linked list, in entries that are reused in turn.
    LARGE_ARRAY_BYTES = 1 << 16;
    LARGE_CAPACITY = 1 << 16;
    LARGE_NEXT = 0;
    LARGE_SLOT = 1;
    LARGE_RECORD = 2;
    /// Where it goes, counted from the end of the block's entries.
    LARGE_OFFSET = 3;
    LARGE_BASE = 4;
    LARGE_STRIDE = 6;
    LARGE_ELEMENT_SIZE = 7;
    LARGE_COUNT = 8;
    LARGE_WORDS = 9;

    // A tally is what the workgroups of an execution add up. It is back at 0 after each execution.
    /// How many workgroups of the call have started. This and the exits count in the call's first slot.
    TALLY_TICKETS = 0;
    /// Set in the tickets while the call runs on several queues at once.
    TICKETS_OVERLAP = 1 << 31;
    /// For each `PASS`, how many workgroups have ended.
    TALLY_EXITS = 1;
    /// The words of all arrays, in two words.
    TALLY_NEEDED = 4;
    TALLY_LARGE_LIST = 6;
    TALLY_LARGE_COUNT = 7;
    TALLY_LARGE_WORDS = 8;
    /// The slot's latest sequence number plus 1. This word alone stays.
    TALLY_LATEST = 9;
    TALLY_WORDS = 10;

    // A run is the state of one execution. The log holds a copy.
    /// In the log only. One word, so that it changes at once: the slot's number plus 1, perhaps
    /// `STAMP_NO_INPUTS`, and above those how often the log had wrapped.
    RUN_STAMP = 0;
    STAMP_SLOT_MASK = 0xffff;
    STAMP_NO_INPUTS = 1 << 16;
    STAMP_LAP_SHIFT = 17;
    /// In the log only: a `COPIED`.
    RUN_COPIED = 1;
    RUN_FLAGS = 2;
    RUN_EPOCH = 3;
    RUN_TABLE = 4;
    RUN_TABLE_COUNT = 6;
    /// By `AddressField`.
    RUN_ADDRESSES = 8;
    /// A bit for each `AddressField` whose pointer could not be read.
    RUN_UNRESOLVED = 20;
    RUN_STORED_COUNT = 21;
    RUN_COUNT = 22;
    /// How many records, addresses and sizes lie in live buffers.
    RUN_RECORDS = 23;
    RUN_ADDRESS_COUNT = 24;
    RUN_SIZE_COUNT = 25;
    /// An upper bound on the run's block in the ring, in two words.
    RUN_NEEDED = 26;
    RUN_START = 28;
    /// How much of the block is given out.
    RUN_USED = 29;
    /// The list of large arrays, its length, and how many such arrays the records had when they were copied.
    RUN_LARGE_LIST = 30;
    RUN_LARGE_COUNT = 31;
    RUN_LARGE_SEEN = 32;
    RUN_SUMMARY = 33;
    RUN_WORDS = RUN_SUMMARY + SUMMARY_WORDS;

    // A summary is of a command's implicit destinations. Some words are inverted so that all can start at 0.
    /// The greatest of these three, of the addresses' low words.
    SUMMARY_LOWEST_INVERTED = 0;
    SUMMARY_HIGHEST = 1;
    SUMMARY_END = 2;
    /// The bits that any high word has, and that any lacks.
    SUMMARY_ANY_HIGH = 3;
    SUMMARY_ALL_HIGH_INVERTED = 4;
    /// Two sums.
    SUMMARY_HASH_SUMS = 5;
    SUMMARY_WORDS = 7;

    FLAG_HAS_STORED_COUNT = 1;
    /// Capture is off, or the log is full.
    FLAG_UNLOGGED = 2;
    FLAG_NO_ROOM = 4;
    /// The records changed between being measured and being copied.
    FLAG_OVERRUN = 8;

    COPIED_INPUTS = 1;
    COPIED_ALL = 2;

    // The log, which the host reads.
    /// Two arrays with a word for each slot: 1 more than the sequence number of the latest execution whose
    /// inputs are safe, and of the latest that has finished.
    LOG_MARKS = 0;
    MARKS_INPUTS = 0;
    MARKS_FINISHED = SLOT_COUNT;
    /// A word for each slot, which is set once its command has run on several queues at once.
    LOG_OVERLAPS = 2 * SLOT_COUNT;
    LOG_RUNS = 3 * SLOT_COUNT;
    LOG_CAPACITY = 1 << 15;

    // A block in the ring starts with an entry for each record, stored a word of all entries at a time, so
    // that neighbouring threads write neighbouring words. The arrays follow, each padded to a word.
    /// The vertex list of the template that the record makes, moves or instantiates. For a span that
    /// gathers, how many of its vertices lie in live buffers.
    ENTRY_LIST = 0;
    ENTRY_ADDRESS = 2;
    ENTRY_SIZE = 4;
    /// After it come two words for each source: its length in bytes, and where it starts in the block.
    ENTRY_RECORD = 5;

    // A vertex list is two words: its length with these flags, then its first index or its place in the pool.
    LIST_LENGTH_MASK = 0xffff;
    LIST_KNOWN = 1 << 16;
    LIST_IN_POOL = 1 << 17;

    /// A hash table from a template's address to its vertex list, four words an entry.
    TEMPLATE_CAPACITY = 1 << 20;
    /// After it, a hash table of places in the pool, so that equal lists are stored once.
    POOL_INDEX_CAPACITY = 1 << 19;
    POOL_WORDS = 1 << 24;

    WORKGROUP_SIZE = 64;
    /// This many fill the largest GPUs. Each goes on to further records.
    MAX_WORKGROUPS = 2048;
    /// For the passes that have a thread for each record.
    MAX_LIGHT_WORKGROUPS = 512;
    /// Less work than this is not worth another workgroup.
    WORDS_PER_WORKGROUP = 4096;
}
