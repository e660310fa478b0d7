"""The families of methods. Each ties its own stages together behind the one interface that `Scheme` calls."""
