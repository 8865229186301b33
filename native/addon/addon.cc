// What the analyzer needs from native code. analyzer/names/demangle.ts declares these exports.
#include <napi.h>

#include "demangler.h"

namespace {

Napi::Value Demangle(const Napi::CallbackInfo &call) {
  static veprof::Demangler demangler;
  const auto name = demangler.Demangle(call[0].As<Napi::String>().Utf8Value());
  if (!name) return call.Env().Undefined();
  return Napi::String::New(call.Env(), *name);
}

Napi::Object Init(Napi::Env env, Napi::Object exports) {
  exports.Set("demangle", Napi::Function::New(env, Demangle));
  return exports;
}

}  // namespace

NODE_API_MODULE(veprof, Init)
