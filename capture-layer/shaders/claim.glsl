// An execution's place in the log and in the ring. Claims race only with other claims.

// Advances a counter unless that takes it more than `capacity` past the host's tail.
bool claim(uint counter, uint tail, uint capacity, uint amount, out uint start) {
    // The tail is read first: it never passes a counter that is read after it.
    uint released = CONTROL(tail);
    start = atomicAdd(WORK(counter), 0u);
    while (amount <= capacity - min(start - released, capacity)) {
        uint found = atomicCompSwap(WORK(counter), start, start + amount);
        if (found == start) {
            return true;
        }
        start = found;
    }
    return false;
}

bool claimSequences(uint count, out uint first) {
    first = 0u;
    return CONTROL(CONTROL_ENABLED) != 0u && claim(WORK_SEQUENCE, CONTROL_LOG_TAIL, LOG_CAPACITY, count, first);
}

// Tells the host whose entry this is. Only a mark says that the rest of the entry has arrived.
void stampEntry(uint sequence, uint slot, uint flags) {
    memoryBarrierBuffer();
    LOGGED(sequence, RUN_STAMP) = sequence / LOG_CAPACITY << STAMP_LAP_SHIFT | flags | slot + 1u;
}
