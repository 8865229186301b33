/** Fortran compilers' symbol schemes. Fortran names fold to one case, so a marker in the other case cannot clash. */

/** gfortran: `__module_MOD_name`, or `__module.submodule_MOD_name`. */
const GFORTRAN = /^__([a-z][a-z0-9_$.]*)_MOD_(.+)$/;
/** LLVM flang: `_Q`, then scopes (Module, Submodule, host Function), then the Procedure. */
const FLANG = /^_Q((?:[MSF][a-z0-9_$]*)*P[a-z][a-z0-9_$]*)$/;
/** Intel: `module_mp_name_`. */
const INTEL = /^([a-z][a-z0-9_$]*?)_mp_([a-z][a-z0-9_$]*)_$/;
/** NEC nfort and NAG: `module_MP_name`. */
const NFORT = /^([a-z][a-z0-9_$]*)_MP_([a-z].*)$/;
const EXTERNAL = /^([a-z][a-z0-9_$]*)_$/;
const MAIN_PROGRAMS = new Set(['MAIN__', 'MAIN_', '_QQmain']);

/** The source name, for a scheme that nothing but Fortran would use. */
export function demangleModuleProcedure(symbol: string): string | undefined {
  const [, module, name] = GFORTRAN.exec(symbol) ?? NFORT.exec(symbol) ?? [];
  if (module && name) return `${module.replaceAll('.', '::')}::${name}`;
  return FLANG.exec(symbol)?.[1]
    ?.split(/[MSFP]/)
    .filter(Boolean)
    .join('::');
}

/** The source name, for a symbol that could as well be a C name, and is known not to be. */
export function demangleKnownFortran(symbol: string): string | undefined {
  if (MAIN_PROGRAMS.has(symbol)) return 'MAIN';
  const [, module, name] = INTEL.exec(symbol) ?? [];
  return module && name ? `${module}::${name}` : EXTERNAL.exec(symbol)?.[1];
}
