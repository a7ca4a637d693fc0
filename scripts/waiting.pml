/* `resilient-set-agreement` for SPIN, which `scripts/spin-check` compares with `stallfree explore`.
 *
 * Each of N processes passes a gate that admits ACTIVE. It then writes and takes snapshots until it
 * sees QUORUM inputs. Up to STALLED processes crash, at any point. The inputs do not bear on
 * liveness, so the memory is just the number of processes that have written.
 */

byte written, inside, crashed, decided;

#define CRASH atomic { crashed < STALLED -> crashed++; goto gone }

active [N] proctype process() {
    bool has_written;
gate:
    if
    :: atomic { inside < ACTIVE -> inside++ }
    :: atomic { inside == ACTIVE -> skip }; skip; goto gate
    :: CRASH
    fi;
write:
    if
    :: atomic { written = written + 1 - has_written; has_written = true }
    :: CRASH
    fi;
    if
    :: written < QUORUM -> goto write
    :: written >= QUORUM
    :: CRASH
    fi;
    if
    :: atomic { inside--; decided++ }
    :: CRASH
    fi;
gone:
    skip
}

ltl all_that_live_decide { <> (decided + crashed == N) }
