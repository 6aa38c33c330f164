package dev.latchkey.spring;

import java.util.List;
import org.springframework.beans.factory.support.BeanDefinitionRegistry;
import org.springframework.beans.factory.support.RootBeanDefinition;
import org.springframework.context.annotation.ImportBeanDefinitionRegistrar;
import org.springframework.core.type.AnnotationMetadata;
import org.springframework.util.ClassUtils;

/**
 * Registers Boot's {@code CacheProperties}, which applications inject, and which Boot leaves out as
 * soon as there is a manager.
 */
record BootsCacheProperties(ClassLoader classLoader) implements ImportBeanDefinitionRegistrar {
  /** Where Boot 3 and Boot 4 keep their cache classes. */
  static final List<String> PACKAGES =
      List.of(
          "org.springframework.boot.autoconfigure.cache",
          "org.springframework.boot.cache.autoconfigure");

  @Override
  public void registerBeanDefinitions(AnnotationMetadata from, BeanDefinitionRegistry registry) {
    for (String bootPackage : PACKAGES) {
      String type = bootPackage + ".CacheProperties";
      // The name that @EnableConfigurationProperties would give, so that there are never two.
      String name = "spring.cache-" + type;
      if (ClassUtils.isPresent(type, classLoader) && !registry.containsBeanDefinition(name)) {
        var definition = new RootBeanDefinition(ClassUtils.resolveClassName(type, classLoader));
        definition.setLazyInit(true);
        definition.setFallback(true);
        registry.registerBeanDefinition(name, definition);
      }
    }
  }
}
