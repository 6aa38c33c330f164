package dev.latchkey.redis.spring;

import java.io.IOException;
import java.io.ObjectOutputStream;
import java.io.OutputStream;
import org.jspecify.annotations.Nullable;

/**
 * Finds what a view such as {@code Collections.unmodifiableList} wraps, without reading it. The JDK
 * closes that field to reflection, but offers its value to a stream that is writing the view.
 */
final class ReadOnlyViews extends ObjectOutputStream {
  private @Nullable Object wrapped;

  private ReadOnlyViews() throws IOException {
    super(OutputStream.nullOutputStream());
    enableReplaceObject(true);
  }

  /** Returns what the view wraps, or its serial form if it has one; null if it is no such view. */
  static @Nullable Object wrappedBy(Object value) {
    if (!isView(value)) {
      return null;
    }
    try (var stream = new ReadOnlyViews()) {
      stream.writeObject(value);
      return stream.wrapped;
    } catch (IOException e) {
      throw new UnsharableException("it has a read-only view of unknown contents", e);
    }
  }

  private static boolean isView(Object value) {
    return value.getClass().getName().startsWith("java.util.Collections$Unmodifiable");
  }

  @Override
  protected @Nullable Object replaceObject(Object next) {
    if (isView(next)) {
      return next;
    }
    if (wrapped == null) {
      wrapped = next;
    }
    return null;
  }
}
