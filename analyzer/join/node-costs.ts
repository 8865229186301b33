/** Works out each node's own and inclusive cost from what the hooks summed. */
import { HeaderFlag, NodeFlag } from '../recording/layout.js';
import type { RecordedNode } from '../recording/nodes.js';
import type { RecordedProcess } from './recorded.js';
import { type FullCost, noCost } from './stack-table.js';

interface Tally {
  ticks: number;
  cycles: number;
  calleeTicks: number;
  calleeCycles: number;
}

export function isReentry(node: RecordedNode): boolean {
  return (node.flags & NodeFlag.REENTRY) !== 0;
}

function tally({ file, endTicks }: RecordedProcess): Map<number, Tally> {
  const tallies = new Map<number, Tally>();
  for (const node of file.nodes) {
    const caller = tallies.get(node.parent);
    let own = caller;
    // The calls of a function to itself lie within its outermost call, and their callees are that call's.
    if (!own || !isReentry(node)) {
      const isOpen = node.openTicks !== null && !(node.flags & NodeFlag.FOLDED);
      const ticks = node.totalTicks + (isOpen ? Math.max(0, endTicks - (node.openTicks ?? 0)) : 0);
      own = { ticks, cycles: node.cycles, calleeTicks: 0, calleeCycles: 0 };
      if (caller) caller.calleeTicks += ticks;
      if (caller) caller.calleeCycles += node.cycles;
    }
    own.calleeTicks += node.foldedTicks;
    own.calleeCycles += own.ticks ? (node.foldedTicks / own.ticks) * own.cycles : 0;
    tallies.set(node.id, own);
  }
  return tallies;
}

/** The result's `outermost` fields take no account of the same function further up, except in a folded node. */
export function nodeCosts(recorded: RecordedProcess): (node: RecordedNode) => FullCost {
  const tallies = tally(recorded);
  const { nsPerTick } = recorded.clock;
  const ticksAreCycles = (recorded.file.header.flags & HeaderFlag.TICKS_ARE_CYCLES) !== 0;
  return (node) => {
    const counted = {
      ...noCost(),
      calls: node.calls,
      minNs: node.minTicks * nsPerTick,
      maxNs: node.maxTicks * nsPerTick,
    };
    const own = tallies.get(node.id);
    if (isReentry(node)) return { ...counted, recursiveCalls: node.calls };
    if (!own) return counted;
    const isFolded = (node.flags & NodeFlag.FOLDED) !== 0;
    const cyclesPerTick = ticksAreCycles ? 1 : own.ticks ? own.cycles / own.ticks : 0;
    const exclusiveTicks = Math.max(0, own.ticks - own.calleeTicks);
    const inclusiveTicks = isFolded ? Math.max(exclusiveTicks, own.ticks - node.foldedTicks) : own.ticks;
    const outermostTicks = isFolded ? node.outermostTicks : inclusiveTicks;
    return {
      ...counted,
      maxNs: Math.max(node.maxTicks, own.ticks - node.totalTicks) * nsPerTick,
      inclusiveNs: inclusiveTicks * nsPerTick,
      exclusiveNs: exclusiveTicks * nsPerTick,
      outermostNs: outermostTicks * nsPerTick,
      inclusiveCycles: inclusiveTicks * cyclesPerTick,
      exclusiveCycles: ticksAreCycles ? exclusiveTicks : Math.max(0, own.cycles - own.calleeCycles),
      outermostCycles: outermostTicks * cyclesPerTick,
    };
  };
}
