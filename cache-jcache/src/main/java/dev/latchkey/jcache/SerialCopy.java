package dev.latchkey.jcache;

import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.ObjectInputFilter;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.ObjectStreamClass;
import java.io.Serializable;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import org.jspecify.annotations.Nullable;

/**
 * One deep copy by serialization. The bytes never leave this object, so the copy can have the very
 * classes of the original, whichever loaders they came from, and the very parts that must stay one.
 */
final class SerialCopy {
  /** Stands in the bytes for an element of {@link #kept}. */
  private record Kept(int index) implements Serializable {}

  private final ByteArrayOutputStream bytes = new ByteArrayOutputStream();
  private final Queue<Class<?>> classes = new ArrayDeque<>();
  private final List<Object> kept = new ArrayList<>();

  @SuppressWarnings("unchecked")
  <T> T of(T original) throws IOException, ClassNotFoundException {
    try (Output out = new Output(Hibernate.isQueryResult(original.getClass()))) {
      out.writeObject(original);
    }
    try (Input in = new Input()) {
      return (T) in.readObject();
    }
  }

  private final class Output extends ObjectOutputStream {
    Output(boolean queryResult) throws IOException {
      super(bytes);
      enableReplaceObject(queryResult);
    }

    @Override
    protected void annotateClass(Class<?> type) {
      classes.add(type);
    }

    @Override
    protected void annotateProxyClass(Class<?> type) {
      classes.add(type);
    }

    @Override
    protected @Nullable Object replaceObject(@Nullable Object part) {
      if (part == null || !Hibernate.staysInQueryResult(part)) {
        return part;
      }
      kept.add(part);
      return new Kept(kept.size() - 1);
    }
  }

  private final class Input extends ObjectInputStream {
    Input() throws IOException {
      super(new ByteArrayInputStream(bytes.toByteArray()));
      enableResolveObject(true);
      // The JVM's filter is for foreign bytes. These describe objects that are in memory already.
      setObjectInputFilter(any -> ObjectInputFilter.Status.ALLOWED);
    }

    @Override
    protected Class<?> resolveClass(ObjectStreamClass description) {
      return classes.remove();
    }

    @Override
    protected Class<?> resolveProxyClass(String[] interfaces) {
      return classes.remove();
    }

    @Override
    protected @Nullable Object resolveObject(@Nullable Object part) {
      return part instanceof Kept standIn ? kept.get(standIn.index) : part;
    }
  }
}
