package dev.latchkey.internal;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.invoke.VarHandle;

/** Finds handles for static initialisers. */
public final class Handles {
  private Handles() {}

  /** Returns a constructor that a class of this library keeps out of its public API. */
  public static MethodHandle constructor(Class<?> type, Class<?>... parameters) {
    try {
      return MethodHandles.privateLookupIn(type, MethodHandles.lookup())
          .findConstructor(type, MethodType.methodType(void.class, parameters));
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("No such constructor in " + type, e);
    }
  }

  /** Returns the handle of a field of the class that made {@code lookup}. */
  public static VarHandle find(MethodHandles.Lookup lookup, String field, Class<?> type) {
    try {
      return lookup.findVarHandle(lookup.lookupClass(), field, type);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("No field " + field + " in " + lookup.lookupClass(), e);
    }
  }
}
