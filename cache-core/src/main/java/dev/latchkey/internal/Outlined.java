package dev.latchkey.internal;

import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;

/**
 * A method that the JIT compiles apart from its callers.
 *
 * <p>Left alone, it inlines loading and eviction into the hit path. The result is too large to be
 * inlined into the user's code, takes a third of a second to compile, and is thrown away each time
 * one of its many rare branches is first taken. Java has no way to forbid inlining, but a call
 * through a handle that is not a constant is never inlined, and costs a few nanoseconds.
 */
public final class Outlined {
  /** Call it with {@code invokeExact}. Not final, so that no compiler takes it for a constant. */
  public MethodHandle handle;

  /** Finds an instance method of the lookup's class. */
  public Outlined(
      MethodHandles.Lookup lookup, String name, Class<?> result, Class<?>... arguments) {
    try {
      handle =
          lookup.findVirtual(lookup.lookupClass(), name, MethodType.methodType(result, arguments));
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(e.getMessage(), e);
    }
  }

  /** Throws what the method threw, unchanged, as a direct call would have. */
  @SuppressWarnings("unchecked")
  public static <T extends Throwable> RuntimeException rethrow(Throwable thrown) throws T {
    throw (T) thrown;
  }
}
