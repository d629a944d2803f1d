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
    SLOT_WORDS = 29;

    /// Stands for every operation of the scene. What its records are is one of the `READING`s.
    OPERATION_SCENE = 6;
    /// Records with nothing behind them.
    READING_RECORDS = 0;
    /// The layer's own, each an address, a stride, an element size and a count.
    READING_SPANS = 1;
    /// Pointers to TLAS instances.
    READING_POINTERS = 2;
    /// `VkMicromapTriangleEXT`, whose offsets count from the slot's first address.
    READING_MICROMAPS = 3;

    // The work buffer, in device memory, where atomics are cheap.
    WORK_SEQUENCE = 0;
    WORK_RING_HEAD = 1;
    WORK_POOL_HEAD = 2;
    /// An indirect dispatch has no base to name its slot by. So it holds one of these words, which has
    /// the slot's number plus 1, and its number of workgroups modulo `CHANNELS` says which.
    WORK_CHANNELS = 32;
    CHANNELS = 32;
    /// One run for each slot.
    WORK_RUNS = 64;

    // A run is the state of one execution. The log holds a copy.
    /// The sequence number times 4, plus a `STAGE`. In the log only, and written last.
    RUN_STAMP = 0;
    RUN_SLOT = 1;
    RUN_FLAGS = 2;
    RUN_EPOCH = 3;
    RUN_TABLE = 4;
    RUN_TABLE_COUNT = 6;
    RUN_SEQUENCE = 7;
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
    /// A `VkDispatchIndirectCommand` for the pass that copies the inputs.
    RUN_GROUPS = 30;
    RUN_WORDS = 36;

    FLAG_HAS_STORED_COUNT = 1;
    /// Capture is off, or the log is full.
    FLAG_UNLOGGED = 2;
    FLAG_NO_ROOM = 4;
    /// The records changed between being measured and being copied, or no channel was free.
    FLAG_OVERRUN = 8;

    STAGE_CLAIMED = 1;
    STAGE_INPUTS_COPIED = 2;
    STAGE_FINISHED = 3;

    // The log, which the host reads.
    /// Roughly where the GPU has got to, for telling when the host falls behind.
    LOG_LATEST_SEQUENCE = 0;
    LOG_LATEST_RING_HEAD = 1;
    LOG_RUNS = 32;
    LOG_CAPACITY = 1 << 15;

    // A block in the ring starts with an entry for each record, stored a word of all entries at a time, so
    // that neighbouring threads write neighbouring words. The arrays follow, each padded to a word.
    /// The vertex list of the template that the record makes, moves or instantiates.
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
    /// Less work than this is not worth another workgroup.
    WORDS_PER_WORKGROUP = 4096;
}
