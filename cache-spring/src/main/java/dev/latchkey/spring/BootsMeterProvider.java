package dev.latchkey.spring;

import static java.util.Objects.requireNonNull;

import io.micrometer.core.instrument.Tag;
import java.lang.reflect.Proxy;
import java.util.List;
import org.jspecify.annotations.Nullable;
import org.springframework.beans.factory.BeanFactory;
import org.springframework.beans.factory.BeanFactoryAware;
import org.springframework.beans.factory.FactoryBean;
import org.springframework.beans.factory.support.BeanDefinitionRegistry;
import org.springframework.beans.factory.support.RootBeanDefinition;
import org.springframework.cache.Cache;
import org.springframework.context.annotation.ImportBeanDefinitionRegistrar;
import org.springframework.core.type.AnnotationMetadata;
import org.springframework.util.ClassUtils;

/**
 * Makes Boot's {@code CacheMeterBinderProvider}, without which there is no {@code
 * CacheMetricsRegistrar} to inject. Each Boot has that interface in a package of its own, so it is
 * implemented by a proxy.
 */
final class BootsMeterProvider implements FactoryBean<Object>, BeanFactoryAware {
  private static final List<String> NAMES =
      List.of(
          "org.springframework.boot.actuate.metrics.cache.CacheMeterBinderProvider",
          "org.springframework.boot.cache.metrics.CacheMeterBinderProvider");

  private static final @Nullable Class<?> TYPE =
      NAMES.stream()
          .filter(name -> ClassUtils.isPresent(name, BootsMeterProvider.class.getClassLoader()))
          .findFirst()
          .map(name -> ClassUtils.resolveClassName(name, BootsMeterProvider.class.getClassLoader()))
          .orElse(null);

  private @Nullable BeanFactory beans;

  @Override
  public void setBeanFactory(BeanFactory beans) {
    this.beans = beans;
  }

  @Override
  public @Nullable Class<?> getObjectType() {
    return TYPE;
  }

  @Override
  @SuppressWarnings("unchecked") // The interface's one method takes a cache and tags.
  public Object getObject() {
    Class<?> type = requireNonNull(TYPE);
    CacheMeters meters = requireNonNull(beans).getBean(CacheMeters.class);
    return Proxy.newProxyInstance(
        type.getClassLoader(),
        new Class<?>[] {type},
        (self, method, arguments) ->
            switch (method.getName()) {
              case "equals" -> self == arguments[0];
              case "hashCode" -> System.identityHashCode(self);
              case "toString" -> "Latchkey's CacheMeterBinderProvider";
              default -> meters.binderFor((Cache) arguments[0], (Iterable<Tag>) arguments[1]);
            });
  }

  /** Declares the type, since Boot's conditions create no factory to ask it. */
  static final class Registrar implements ImportBeanDefinitionRegistrar {
    @Override
    public void registerBeanDefinitions(AnnotationMetadata from, BeanDefinitionRegistry registry) {
      if (TYPE != null) {
        var definition = new RootBeanDefinition(BootsMeterProvider.class);
        definition.setAttribute(FactoryBean.OBJECT_TYPE_ATTRIBUTE, TYPE);
        registry.registerBeanDefinition("latchkeyCacheMeterBinderProvider", definition);
      }
    }
  }
}
