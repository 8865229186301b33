import { listFolder, readText } from './system.js';

export const CARDS_FOLDER = '/sys/class/ve';

/** VE2 cards run VE1 code. */
export type VeArch = 1 | 3;

export interface Card {
  name: string;
  arch: VeArch;
  online: boolean;
}

export function findCards(folder = CARDS_FOLDER): Card[] {
  return listFolder(folder)
    .filter((name) => /^ve\d+$/.test(name))
    .map((name) => ({
      name,
      // Drivers from before VE3 have no such file.
      arch: readText(`${folder}/${name}/ve_arch_class`)?.trim() === 've3' ? 3 : 1,
      online: readText(`${folder}/${name}/os_state`)?.trim() === '0',
    }));
}
