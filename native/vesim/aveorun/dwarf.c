#include "aveorun/dwarf.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "common/base.h"

enum { TAG_PARAMETER = 0x05, TAG_BASE_TYPE = 0x24, TAG_SUBPROGRAM = 0x2e };
enum { TAG_ENUMERATION = 0x04, TAG_TYPEDEF = 0x16, TAG_CONST = 0x26, TAG_VOLATILE = 0x35 };
enum {
  AT_NAME = 0x03,
  AT_BYTE_SIZE = 0x0b,
  AT_LANGUAGE = 0x13,
  AT_ENCODING = 0x3e,
  AT_EXTERNAL = 0x3f,
  AT_TYPE = 0x49
};
enum { AT_LINKAGE_NAME = 0x6e, AT_STR_OFFSETS_BASE = 0x72, AT_MIPS_LINKAGE_NAME = 0x2007 };
enum {
  ENCODING_BOOLEAN = 2,
  ENCODING_FLOAT = 4,
  ENCODING_SIGNED,
  ENCODING_SIGNED_CHAR,
  ENCODING_UNSIGNED,
  ENCODING_UNSIGNED_CHAR
};

enum form {
  FORM_ADDR = 0x01,
  FORM_BLOCK2 = 0x03,
  FORM_BLOCK4,
  FORM_DATA2,
  FORM_DATA4,
  FORM_DATA8,
  FORM_STRING,
  FORM_BLOCK,
  FORM_BLOCK1,
  FORM_DATA1,
  FORM_FLAG,
  FORM_SDATA,
  FORM_STRP,
  FORM_UDATA,
  FORM_REF_ADDR,
  FORM_REF1,
  FORM_REF2,
  FORM_REF4,
  FORM_REF8,
  FORM_REF_UDATA,
  FORM_INDIRECT,
  FORM_SEC_OFFSET,
  FORM_EXPRLOC,
  FORM_FLAG_PRESENT,
  FORM_STRX,
  FORM_ADDRX,
  FORM_REF_SUP4,
  FORM_STRP_SUP,
  FORM_DATA16,
  FORM_LINE_STRP,
  FORM_REF_SIG8,
  FORM_IMPLICIT_CONST,
  FORM_LOCLISTX,
  FORM_RNGLISTX,
  FORM_REF_SUP8,
  FORM_STRX1,
  FORM_STRX2,
  FORM_STRX3,
  FORM_STRX4,
  FORM_ADDRX1,
  FORM_ADDRX2,
  FORM_ADDRX3,
  FORM_ADDRX4,
  FORM_COUNT
};

// Only 32-bit DWARF is read, so section offsets have four bytes.
static const uint8_t fixed_form_bytes[FORM_COUNT] = {
    [FORM_ADDR] = 8,     [FORM_DATA1] = 1,     [FORM_DATA2] = 2,    [FORM_DATA4] = 4,      [FORM_DATA8] = 8,
    [FORM_DATA16] = 16,  [FORM_FLAG] = 1,      [FORM_STRP] = 4,     [FORM_REF_ADDR] = 4,   [FORM_REF1] = 1,
    [FORM_REF2] = 2,     [FORM_REF4] = 4,      [FORM_REF8] = 8,     [FORM_SEC_OFFSET] = 4, [FORM_REF_SUP4] = 4,
    [FORM_STRP_SUP] = 4, [FORM_LINE_STRP] = 4, [FORM_REF_SIG8] = 8, [FORM_REF_SUP8] = 8,   [FORM_STRX1] = 1,
    [FORM_STRX2] = 2,    [FORM_STRX3] = 3,     [FORM_STRX4] = 4,    [FORM_ADDRX1] = 1,     [FORM_ADDRX2] = 2,
    [FORM_ADDRX3] = 3,   [FORM_ADDRX4] = 4,
};

enum { MOST_ABBREVIATIONS = 1 << 16, DEEPEST_TYPEDEF = 32 };

// Reading past the end gives zeros, which end every loop here.
struct cursor {
  const uint8_t *at;
  const uint8_t *end;
};

struct unit {
  const struct dwarf_sections *sections;
  struct cursor whole;
  const uint8_t **abbreviations;  // by code
  uint64_t str_offsets_base;
  uint64_t language;
};

struct entry {
  uint64_t tag;
  const char *name;
  const char *linkage_name;
  uint64_t type_offset;  // in the unit, or zero
  uint64_t size_bytes;
  uint64_t encoding;
  bool is_external;
  bool has_children;
};

static void skip(struct cursor *cursor, uint64_t size) {
  cursor->at = size < (uint64_t)(cursor->end - cursor->at) ? cursor->at + size : cursor->end;
}

static struct cursor cursor_at(struct bytes section, uint64_t offset) {
  struct cursor cursor = {section.start, section.start + section.size};
  skip(&cursor, offset);
  return cursor;
}

static uint64_t read_fixed(struct cursor *cursor, size_t size) {
  uint64_t value = 0;
  for (size_t i = 0; i < size && cursor->at < cursor->end; i++) value |= (uint64_t)*cursor->at++ << 8 * (i % 8);
  return value;
}

static uint64_t read_leb128(struct cursor *cursor) {
  uint64_t value = 0;
  for (unsigned shift = 0;; shift += 7) {
    uint64_t byte = read_fixed(cursor, 1);
    if (shift < 64) value |= (byte & 0x7f) << shift;
    if (byte < 0x80) return value;
  }
}

static const char *read_string(struct cursor *cursor) {
  const uint8_t *start = cursor->at;
  const uint8_t *terminator = start < cursor->end ? memchr(start, 0, cursor->end - start) : NULL;
  cursor->at = terminator ? terminator + 1 : cursor->end;
  return terminator ? (const char *)start : NULL;
}

// Steps over any value, and returns it if it is a number.
static uint64_t read_value(struct cursor *cursor, uint64_t form) {
  if (form >= FORM_COUNT || form == FORM_INDIRECT) {
    cursor->at = cursor->end;
  } else if (fixed_form_bytes[form]) {
    return read_fixed(cursor, fixed_form_bytes[form]);
  } else if (form == FORM_FLAG_PRESENT) {
    return 1;
  } else if (form == FORM_STRING) {
    read_string(cursor);
  } else if (form == FORM_BLOCK || form == FORM_EXPRLOC) {
    skip(cursor, read_leb128(cursor));
  } else if (form == FORM_BLOCK1) {
    skip(cursor, read_fixed(cursor, 1));
  } else if (form == FORM_BLOCK2 || form == FORM_BLOCK4) {
    skip(cursor, read_fixed(cursor, form == FORM_BLOCK2 ? 2 : 4));
  } else {
    return read_leb128(cursor);
  }
  return 0;
}

static const char *string_value(const struct unit *unit, struct cursor cursor, uint64_t form) {
  if (form == FORM_STRING) return read_string(&cursor);
  uint64_t offset = read_value(&cursor, form);
  if (form == FORM_STRX || (form >= FORM_STRX1 && form <= FORM_STRX4)) {
    struct cursor slot = cursor_at(unit->sections->str_offsets, unit->str_offsets_base + 4 * offset);
    offset = read_fixed(&slot, 4);
  } else if (form != FORM_STRP) {
    return NULL;
  }
  struct cursor string = cursor_at(unit->sections->str, offset);
  return read_string(&string);
}

static void index_abbreviations(struct unit *unit, uint64_t offset) {
  struct cursor cursor = cursor_at(unit->sections->abbrev, offset);
  for (uint64_t code = read_leb128(&cursor); code; code = read_leb128(&cursor)) {
    if (code < MOST_ABBREVIATIONS) unit->abbreviations[code] = cursor.at;
    read_leb128(&cursor);  // the tag
    skip(&cursor, 1);      // whether it has children
    for (uint64_t attribute = 1; attribute;) {
      attribute = read_leb128(&cursor);
      if (read_leb128(&cursor) == FORM_IMPLICIT_CONST) read_leb128(&cursor);
    }
  }
}

static struct entry read_entry(struct unit *unit, struct cursor *cursor) {
  struct entry entry = {0};
  uint64_t code = read_leb128(cursor);
  if (code == 0) return entry;
  if (code >= MOST_ABBREVIATIONS || !unit->abbreviations[code]) {
    cursor->at = cursor->end;
    return entry;
  }
  struct cursor layout = {unit->abbreviations[code], unit->sections->abbrev.start + unit->sections->abbrev.size};
  entry.tag = read_leb128(&layout);
  entry.has_children = read_fixed(&layout, 1);
  for (uint64_t attribute = read_leb128(&layout); attribute; attribute = read_leb128(&layout)) {
    uint64_t form = read_leb128(&layout);
    struct cursor start = *cursor;
    uint64_t value = form == FORM_IMPLICIT_CONST ? read_leb128(&layout) : read_value(cursor, form);
    if (attribute == AT_NAME) entry.name = string_value(unit, start, form);
    if (attribute == AT_LINKAGE_NAME || attribute == AT_MIPS_LINKAGE_NAME)
      entry.linkage_name = string_value(unit, start, form);
    if (attribute == AT_TYPE && form >= FORM_REF1 && form <= FORM_REF_UDATA) entry.type_offset = value;
    if (attribute == AT_BYTE_SIZE) entry.size_bytes = value;
    if (attribute == AT_ENCODING) entry.encoding = value;
    if (attribute == AT_EXTERNAL) entry.is_external = value;
    if (attribute == AT_LANGUAGE) unit->language = value;
    if (attribute == AT_STR_OFFSETS_BASE) unit->str_offsets_base = value;
  }
  return entry;
}

static enum result_type classify(const struct entry *base) {
  uint64_t size = base->size_bytes;
  switch (base->encoding) {
    case ENCODING_FLOAT:
      if (size == 4) return RESULT_FLOAT;
      return size == 8 ? RESULT_DOUBLE : RESULT_AS_IS;
    case ENCODING_SIGNED:
    case ENCODING_SIGNED_CHAR:
      if (size == 1) return RESULT_I8;
      if (size == 2) return RESULT_I16;
      return size == 4 ? RESULT_I32 : RESULT_AS_IS;
    case ENCODING_BOOLEAN:
    case ENCODING_UNSIGNED:
    case ENCODING_UNSIGNED_CHAR:
      if (size == 1) return RESULT_U8;
      return size == 2 ? RESULT_U16 : RESULT_AS_IS;
    default:
      return RESULT_AS_IS;
  }
}

static enum result_type resolve_type(struct unit *unit, uint64_t offset) {
  for (int depth = 0; offset && depth < DEEPEST_TYPEDEF; depth++) {
    struct cursor cursor = unit->whole;
    skip(&cursor, offset);
    struct entry type = read_entry(unit, &cursor);
    if (type.tag == TAG_BASE_TYPE) return classify(&type);
    if (type.tag != TAG_TYPEDEF && type.tag != TAG_CONST && type.tag != TAG_VOLATILE && type.tag != TAG_ENUMERATION)
      break;
    offset = type.type_offset;
  }
  return RESULT_AS_IS;
}

// Fortran's DWARF gives a parameter the type of what it points to.
static bool passes_by_reference(const struct unit *unit) {
  static const uint8_t fortran_languages[] = {0x07, 0x08, 0x0e, 0x22, 0x23, 0x2d};
  return unit->language <= UINT8_MAX && memchr(fortran_languages, (int)unit->language, sizeof fortran_languages);
}

// `children` stands just after the function's entry.
static struct signature read_signature(struct unit *unit, const struct entry *function, struct cursor children) {
  struct signature signature = {.result_type = resolve_type(unit, function->type_offset)};
  signature.is_known = signature.result_type != RESULT_AS_IS;
  size_t index = 0;
  for (int depth = function->has_children && !passes_by_reference(unit); depth > 0 && index < MOST_PARAMETERS;) {
    struct entry child = read_entry(unit, &children);
    if (depth == 1 && child.tag == TAG_PARAMETER) {
      enum result_type type = resolve_type(unit, child.type_offset);
      signature.is_float[index / 8] |= (type == RESULT_FLOAT) << index % 8;
      signature.is_double[index / 8] |= (type == RESULT_DOUBLE) << index % 8;
      signature.is_known |= type == RESULT_FLOAT || type == RESULT_DOUBLE;
      index++;
    }
    depth += child.tag ? child.has_children : -1;
  }
  return signature;
}

// Returns a cursor on the unit's entries, which is empty unless the unit is an ordinary one.
static struct cursor read_unit_header(struct unit *unit) {
  enum { UNIT_COMPILE = 1 };
  struct cursor cursor = unit->whole;
  skip(&cursor, 4);
  uint64_t version = read_fixed(&cursor, 2);
  uint64_t unit_type = version >= 5 ? read_fixed(&cursor, 1) : UNIT_COMPILE;
  // The size of an address comes before the offset of the abbreviations from version 5 on, and after it until then.
  if (version >= 5) skip(&cursor, 1);
  index_abbreviations(unit, read_fixed(&cursor, 4));
  if (version < 5) skip(&cursor, 1);
  if (version > 5 || unit_type != UNIT_COMPILE) cursor.at = cursor.end;
  return cursor;
}

void dwarf_visit_functions(const struct dwarf_sections *sections,
                           void (*visit)(const char *name, const struct signature *signature, void *context),
                           void *context) {
  struct unit unit = {.sections = sections, .abbreviations = allocate(MOST_ABBREVIATIONS * sizeof(uint8_t *))};
  for (struct cursor units = cursor_at(sections->info, 0); units.at < units.end;) {
    unit.whole.at = units.at;
    skip(&units, read_fixed(&units, 4));
    unit.whole.end = units.at;
    for (struct cursor entries = read_unit_header(&unit); entries.at < entries.end;) {
      struct entry entry = read_entry(&unit, &entries);
      const char *name = entry.linkage_name ? entry.linkage_name : entry.name;
      if (entry.tag != TAG_SUBPROGRAM || !entry.is_external || !name) continue;
      struct signature signature = read_signature(&unit, &entry, entries);
      if (signature.is_known) visit(name, &signature, context);
    }
  }
  free(unit.abbreviations);
}
