// How workgroups enter and leave a pass. None ever waits for another: the last to leave does what
// needs the work of all.
//
// A command buffer may run on several queues at once, and a shader cannot tell which execution it belongs
// to. So each workgroup takes a ticket. One whose ticket belongs to another pass has found an overlap, and
// from then on no workgroup does anything until all those executions have ended.

#define FIRST_SLOT SLOT(SLOT_FIRST_OF_CALL)
#define SLOTS_OF_CALL gl_NumWorkGroups.y
#define TICKETS TALLY_OF(FIRST_SLOT, TALLY_TICKETS)

shared bool isInTurn;
shared bool isLast;
// The tickets as the last workgroup found them.
shared uint lastTickets;

// Returns whether the workgroup may do its work.
bool enterPass(uint pass) {
    if (LANE == 0u) {
        uint ticket = atomicAdd(TICKETS, 1u);
        isInTurn = ticket >= SLOT(SLOT_TICKETS + pass) && ticket < SLOT(SLOT_TICKETS + pass + 1u);
        if (!isInTurn) {
            atomicOr(TICKETS, TICKETS_OVERLAP);
            LOG(LOG_OVERLAPS + SLOT_NUMBER) = 1u;
        }
    }
    barrier();
    return isInTurn;
}

// Returns true in the last workgroup, which then sees what the others wrote to the work buffer.
bool leavePass(uint pass) {
    memoryBarrierBuffer();
    barrier();
    if (LANE == 0u) {
        uint groups = gl_NumWorkGroups.x * SLOTS_OF_CALL;
        isLast = (atomicAdd(TALLY_OF(FIRST_SLOT, TALLY_EXITS + pass), 1u) + 1u) % groups == 0u;
        if (isLast) {
            atomicAdd(TALLY_OF(FIRST_SLOT, TALLY_EXITS + pass), -groups);
            lastTickets = atomicAdd(TICKETS, 0u);
        }
        memoryBarrierBuffer();
    }
    barrier();
    return isLast;
}

bool hasOverlapped() {
    return (lastTickets & TICKETS_OVERLAP) != 0u;
}

// For the last workgroup of a pass that copies: completes the log entries, and prepares the marks.
void reportPass(uint pass) {
    uint allTickets = SLOT(SLOT_TICKETS + PASS_COUNT);
    bool isFinal = SLOT(SLOT_TICKETS + pass + 1u) == allTickets;
    // After an overlap the marks only let the host go on. The entries say that the copy is not whole.
    bool endsAll = isFinal && (lastTickets & ~TICKETS_OVERLAP) == allTickets;
    for (uint slot = FIRST_SLOT + LANE; slot < FIRST_SLOT + SLOTS_OF_CALL; slot += WORKGROUP_SIZE) {
        uint latest = TALLY_OF(slot, TALLY_LATEST);
        uint flags = RUN_OF(slot, RUN_FLAGS);
        if (!hasOverlapped() && (flags & FLAG_UNLOGGED) == 0u) {
            if (pass == PASS_INPUTS) {
                flags |= RUN_OF(slot, RUN_LARGE_SEEN) == RUN_OF(slot, RUN_LARGE_COUNT) ? 0u : FLAG_OVERRUN;
                LOGGED(latest - 1u, RUN_FLAGS) = flags;
                LOGGED(latest - 1u, RUN_USED) = RUN_OF(slot, RUN_USED);
                WORK(WORK_MARKS + MARKS_INPUTS + slot) = latest;
            }
            if (pass == PASS_OUTPUTS) {
                for (uint word = RUN_SUMMARY; word < RUN_SUMMARY + SUMMARY_WORDS; word++) {
                    LOGGED(latest - 1u, word) = RUN_OF(slot, word);
                }
            }
            LOGGED(latest - 1u, RUN_COPIED) = isFinal ? COPIED_ALL : COPIED_INPUTS;
        }
        if (endsAll) {
            WORK(WORK_MARKS + MARKS_FINISHED + slot) = latest;
        }
    }
    memoryBarrierBuffer();
    barrier();
    if (isFinal && LANE == 0u) {
        atomicAdd(TICKETS, -allTickets);
        atomicCompSwap(TICKETS, TICKETS_OVERLAP, 0u);
    }
}
