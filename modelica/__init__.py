"""The `IPVA` Modelica library, and the compiler that turns a model into equations."""
