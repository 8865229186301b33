/** Where this `veprof run` stands in a parallel job, from what the job's launcher put in the environment. */

export interface Membership {
  rank: number;
  /** Infinity if the launcher does not say. */
  size: number;
  /** The same for all ranks of a job. MPICH and NEC MPI give nothing that tells two jobs of one size apart. */
  job: string;
}

interface Convention {
  rank: string;
  sizes: string[];
  identity: string[];
}

/** Slurm is last: an mpirun inside an allocation inherits its variables, which then describe the daemons. */
const CONVENTIONS: Convention[] = [
  { rank: 'MPIRANK', sizes: ['MPISIZE'], identity: ['MPIUNIVERSE'] },
  { rank: 'OMPI_COMM_WORLD_RANK', sizes: ['OMPI_COMM_WORLD_SIZE'], identity: ['PMIX_NAMESPACE'] },
  { rank: 'PMI_RANK', sizes: ['PMI_SIZE'], identity: ['SLURM_JOB_ID', 'PMI_JOBID'] },
  { rank: 'PMIX_RANK', sizes: ['SLURM_STEP_NUM_TASKS'], identity: ['PMIX_NAMESPACE'] },
  {
    rank: 'SLURM_PROCID',
    sizes: ['SLURM_STEP_NUM_TASKS', 'SLURM_NTASKS'],
    identity: ['SLURM_JOB_ID', 'SLURM_STEP_ID'],
  },
];

/** Slurm numbers its batch and interactive shells from here up. */
const FIRST_SPECIAL_STEP = 0xfffffff0;

/** The script of an allocation also has SLURM_PROCID and SLURM_NTASKS, though it is no task of a step. */
function isSlurmScript(env: NodeJS.ProcessEnv): boolean {
  return env.SLURM_JOB_NODELIST !== undefined && !(Number(env.SLURM_STEP_ID) < FIRST_SPECIAL_STEP);
}

/** Undefined for a run on its own. */
export function findMembership(env: NodeJS.ProcessEnv): Membership | undefined {
  const numberIn = (name: string): number | undefined =>
    /^\d{1,9}$/.test(env[name] ?? '') ? Number(env[name]) : undefined;
  for (const convention of CONVENTIONS) {
    const rank = numberIn(convention.rank);
    if (rank === undefined) continue;
    const size = convention.sizes.map(numberIn).find((value) => value !== undefined && value > rank) ?? Infinity;
    if (size === 1 || (convention.rank === 'SLURM_PROCID' && isSlurmScript(env))) return undefined;
    return {
      rank,
      size,
      job: [convention.rank, size, ...convention.identity.map((name) => env[name] ?? '')].join(' '),
    };
  }
  return undefined;
}
