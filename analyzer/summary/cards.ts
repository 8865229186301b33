import { byId, type Profile, type Request } from '../model.js';
import { Intervals } from './intervals.js';
import { entryOf } from './stats.js';

/** How a card spent its time. Work that overlaps, on several contexts, counts once. */
export interface CardRow {
  host: string;
  device: number;
  contexts: number;
  /** While the program had a process on the card: busyNs + idleNs. */
  attachedNs: number;
  /** Running any request, except a host function. */
  busyNs: number;
  idleNs: number;
  kernelNs: number;
  copyNs: number;
  /** Some of the kernel time, or of the copy time, is inferred. */
  kernelsInferred: boolean;
  copiesInferred: boolean;
}

class Card {
  contexts = 0;
  kernelsInferred = false;
  copiesInferred = false;
  readonly attached = new Intervals();
  readonly kernels = new Intervals();
  readonly copies = new Intervals();
  readonly others = new Intervals();

  constructor(
    readonly host: string,
    readonly device: number,
  ) {}
}

function rowOf(card: Card): CardRow {
  const { host, device, contexts, kernelsInferred, copiesInferred, attached, others: busy } = card;
  const [kernelNs = 0, copyNs = 0] = [card.kernels, card.copies].map((intervals) => {
    let coveredNs = 0;
    intervals.forEachMerged((startNs, endNs) => {
      busy.add(startNs, endNs);
      coveredNs += endNs - startNs;
    });
    return coveredNs;
  });
  const busyNs = busy.coveredNs();
  const attachedNs = Math.max(busyNs, attached.coveredNs());
  const idleNs = attachedNs - busyNs;
  return { host, device, contexts, attachedNs, busyNs, idleNs, kernelNs, copyNs, kernelsInferred, copiesInferred };
}

export class CardCollector {
  private readonly cards = new Map<string, Card>();
  private readonly byContext: Card[];

  constructor(profile: Profile) {
    this.byContext = profile.contexts.map((context) => {
      const { host } = byId(profile.processes, context.process);
      const card = entryOf(this.cards, `${context.device} ${host}`, () => new Card(host, context.device));
      const { startNs, endNs } = byId(profile.processes, context.veProcess ?? context.process);
      card.attached.add(startNs, endNs);
      card.contexts++;
      return card;
    });
  }

  add(request: Request): void {
    const card = byId(this.byContext, request.context);
    if (request.kind === 'kernel') {
      card.kernels.add(request.startNs, request.endNs);
      card.kernelsInferred ||= request.inferred;
    } else if (request.kind === 'copy') {
      card.copies.add(request.startNs, request.endNs);
      card.copiesInferred ||= request.inferred;
    } else if (request.kind !== 'host') {
      card.others.add(request.startNs, request.endNs);
    }
  }

  /** Call once. */
  rows(): CardRow[] {
    return [...this.cards.values()].map(rowOf);
  }
}
