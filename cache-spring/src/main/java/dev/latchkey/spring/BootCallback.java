package dev.latchkey.spring;

import java.lang.reflect.Proxy;
import java.util.function.Consumer;
import org.springframework.beans.factory.FactoryBean;
import org.springframework.util.ClassUtils;

/**
 * A bean of one of Boot's customizer interfaces, which this jar knows only by name. If the
 * interface is absent, nobody asks for it.
 */
final class BootCallback<T> implements FactoryBean<T> {
  private final Class<T> type;
  private final Consumer<Object> action;

  private BootCallback(Class<T> type, Consumer<Object> action) {
    this.type = type;
    this.action = action;
  }

  /** Implements the first of these interfaces that exists, whose one method takes an {@code A}. */
  @SuppressWarnings("unchecked")
  static <A> BootCallback<?> of(Consumer<A> action, String... interfaces) {
    ClassLoader loader = BootCallback.class.getClassLoader();
    Class<?> type = Absent.class;
    for (String name : interfaces) {
      if (type == Absent.class && ClassUtils.isPresent(name, loader)) {
        type = ClassUtils.resolveClassName(name, loader);
      }
    }
    return new BootCallback<>(type, (Consumer<Object>) action);
  }

  private interface Absent {}

  @Override
  public Class<T> getObjectType() {
    return type;
  }

  @Override
  @SuppressWarnings("ReferenceEquality") // The proxy has Object's equality.
  public T getObject() {
    return type.cast(
        Proxy.newProxyInstance(
            BootCallback.class.getClassLoader(),
            new Class<?>[] {type},
            (proxy, method, arguments) ->
                switch (method.getName()) {
                  case "equals" -> proxy == arguments[0];
                  case "hashCode" -> System.identityHashCode(proxy);
                  case "toString" -> "Latchkey's " + type.getSimpleName();
                  default -> {
                    action.accept(arguments[0]);
                    yield null;
                  }
                }));
  }
}
