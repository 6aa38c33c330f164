package dev.latchkey.redis.spring;

import dev.latchkey.redis.spring.ValueTree.Kind;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.lang.reflect.Proxy;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.Comparator;
import java.util.Deque;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.PriorityQueue;
import java.util.Properties;
import java.util.Set;
import java.util.Spliterator;
import java.util.concurrent.atomic.AtomicReference;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.springframework.util.ClassUtils;
import org.springframework.util.ReflectionUtils;

/**
 * Makes a value's {@link ValueTree}. It reads fields and calls no getter, and refuses a proxy or a
 * lazy collection before touching it, so it runs no query.
 */
final class ValueReader {
  /** Bounds the work for a value that refers to half of the application. */
  private static final int MOST_PARTS = 2_000_000;

  private static final int DEEPEST = 500;

  /** The beginnings of the names of types that load their contents when they are read. */
  private static final List<String> LAZY =
      List.of(
          "org.hibernate.collection.",
          "org.hibernate.proxy.",
          "org.hibernate.engine.spi.PersistentAttributeInterceptable",
          "org.eclipse.persistence.indirection.",
          "org.apache.openjpa.util.Proxy",
          "org.apache.ibatis.executor.loader.",
          "org.springframework.cglib.proxy.Factory",
          "org.springframework.data.mongodb.core.convert.LazyLoadingProxy");

  private record Slot(String step, Field field) {}

  /** What is known of a class. It is {@code closed} if it has fields that cannot be read. */
  private record Layout(boolean lazy, boolean closed, List<Slot> slots) {}

  private static final ClassValue<Layout> LAYOUTS =
      new ClassValue<>() {
        @Override
        protected Layout computeValue(Class<?> type) {
          return layoutOf(type);
        }
      };

  private final Deque<String> path = new ArrayDeque<>();

  /** The depth of each object on the path. */
  private final IdentityHashMap<Object, Integer> owners = new IdentityHashMap<>();

  private int count;

  private ValueReader() {}

  /** Returns the tree, or throws an {@link UnsharableException}. */
  static ValueTree read(Object value) {
    return new ValueReader().read("value", value);
  }

  private ValueTree read(String step, @Nullable Object value) {
    if (++count > MOST_PARTS || path.size() > DEEPEST) {
      throw new UnsharableException("it has too many parts, or they are nested too deep");
    }
    if (value == null) {
      return leaf(step, Void.class, null);
    }
    if (value instanceof Enum<?> constant) {
      return leaf(step, constant.getDeclaringClass(), constant);
    }
    Integer depth = owners.get(value);
    if (depth != null) {
      return leaf(step, ValueReader.class, path.size() - depth); // A reference to an owner.
    }
    owners.put(value, path.size());
    path.addLast(step);
    ValueTree tree = readParts(step, unwrapped(value));
    path.removeLast();
    owners.remove(value);
    return tree;
  }

  /** A read-only view behaves as what it wraps, which may ignore case or run queries. */
  private static Object unwrapped(Object value) {
    Object wrapped = ReadOnlyViews.wrappedBy(value);
    return (wrapped instanceof Collection || wrapped instanceof Map)
            && (!isOfJdk(wrapped.getClass()) || wrapped instanceof IdentityHashMap)
        ? wrapped
        : value;
  }

  private ValueTree readParts(String step, Object value) {
    Class<?> type = value.getClass();
    Layout layout = LAYOUTS.get(type);
    if (layout.lazy) {
      throw new UnsharableException(
          "%s is a %s, which may run queries when it is read"
              .formatted(String.join("", path), type.getName()));
    }
    List<ValueTree> parts = new ArrayList<>();
    for (Slot slot : layout.slots) {
      parts.add(read(slot.step, ReflectionUtils.getField(slot.field, value)));
    }
    if (value instanceof Properties properties) {
      properties.stringPropertyNames().stream()
          .filter(name -> !properties.containsKey(name))
          .forEach(name -> parts.add(entry(".defaults[]", name, properties.getProperty(name))));
    }
    if (value instanceof Map<?, ?> map) {
      map.forEach((key, mapped) -> parts.add(entry("[]", key, mapped)));
      return container(step, Kind.MAP, type, map.keySet().spliterator(), parts);
    } else if (value instanceof Collection<?> elements) {
      elements.forEach(element -> parts.add(read("[]", element)));
      Kind kind = value instanceof Set ? Kind.SET : Kind.SEQUENCE;
      if (value instanceof PriorityQueue<?> queue) {
        return new ValueTree(step, kind, type, queue.comparator(), true, parts);
      }
      return container(step, kind, type, elements.spliterator(), parts);
    } else if (value instanceof Map.Entry<?, ?> entry && isOfJdk(type)) {
      return entry(step, entry.getKey(), entry.getValue());
    } else if (value instanceof Object[] elements) {
      Arrays.stream(elements).forEach(element -> parts.add(read("[]", element)));
    } else if (value instanceof Optional<?> optional) {
      parts.add(read(".get()", optional.orElse(null)));
    } else if (value instanceof AtomicReference<?> reference) {
      parts.add(read(".get()", reference.get()));
    } else if (layout.closed) {
      if (parts.isEmpty()) {
        return leaf(step, type, value);
      }
      parts.add(leaf("", type, value));
    }
    return new ValueTree(step, Kind.OBJECT, type, null, true, parts);
  }

  private ValueTree entry(String step, @Nullable Object key, @Nullable Object value) {
    List<ValueTree> parts = List.of(read(".key", key), read(".value", value));
    return new ValueTree(step, Kind.OBJECT, Map.Entry.class, null, true, parts);
  }

  /** The spliterator tells of order and comparator even through a read-only view. */
  private static ValueTree container(
      String step, Kind kind, Class<?> type, Spliterator<?> traits, List<ValueTree> parts) {
    Object sortedBy =
        traits.hasCharacteristics(Spliterator.SORTED)
            ? Optional.ofNullable(traits.getComparator())
            : null;
    boolean ordered = traits.hasCharacteristics(Spliterator.ORDERED);
    return new ValueTree(step, kind, type, sortedBy, ordered, parts);
  }

  private static ValueTree leaf(String step, Class<?> type, @Nullable Object value) {
    return new ValueTree(step, Kind.LEAF, type, value, true, List.of());
  }

  private static Layout layoutOf(Class<?> type) {
    boolean container = Collection.class.isAssignableFrom(type) || Map.class.isAssignableFrom(type);
    boolean closed = type.isArray() || type.isHidden();
    List<Slot> slots = new ArrayList<>();
    for (Class<?> level = type; level != null && !closed; level = level.getSuperclass()) {
      for (Field field : level.getDeclaredFields()) {
        if (!holdsState(field, container)) {
          continue;
        }
        if (!isOfJdk(level) && field.trySetAccessible()) {
          slots.add(new Slot("." + field.getName(), field));
        } else {
          closed = true;
        }
      }
    }
    slots.sort(Comparator.comparing(Slot::step));
    return new Layout(isLazy(type), closed || isOfJdk(type), List.copyOf(slots));
  }

  /** Tools name their own fields with a dollar. A container's transient ones hold its elements. */
  private static boolean holdsState(Field field, boolean ofContainer) {
    int modifiers = field.getModifiers();
    return !Modifier.isStatic(modifiers)
        && !field.isSynthetic()
        && !field.getName().startsWith("$")
        && !(ofContainer && Modifier.isTransient(modifiers));
  }

  private static boolean isOfJdk(Class<?> type) {
    ClassLoader loader = type.getClassLoader();
    return loader == null || loader.equals(ClassLoader.getPlatformClassLoader());
  }

  private static boolean isLazy(Class<?> type) {
    return Proxy.isProxyClass(type)
        || Stream.concat(Stream.of(type), ClassUtils.getAllInterfacesForClassAsSet(type).stream())
            .anyMatch(kind -> LAZY.stream().anyMatch(kind.getName()::startsWith));
  }
}
