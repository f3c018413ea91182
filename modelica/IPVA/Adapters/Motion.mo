within IPVA.Adapters;
package Motion "Ties three signals together as a position and its two derivatives"
  function position "The position, whose derivative is the given speed"
    input Real motion[3] "Position, speed and acceleration";
    input Real t "Time, which makes a compiler differentiate the call";
    output Real y;
  algorithm
    y := motion[1];
    annotation (derivative(noDerivative=motion) = speed, InlineAfterIndexReduction=true);
  end position;

  function speed "The speed, whose derivative is the given acceleration"
    input Real motion[3];
    input Real t;
    input Real der_t;
    output Real y;
  algorithm
    y := motion[2];
    annotation (derivative(noDerivative=motion, order=2) = acceleration, InlineAfterIndexReduction=true);
  end speed;

  function acceleration "The acceleration"
    input Real motion[3];
    input Real t;
    input Real der_t;
    input Real der2_t;
    output Real y;
  algorithm
    y := motion[3];
  end acceleration;
  annotation (Documentation(info="<html>
<p>An FMU does not know the derivatives of its inputs, and some compilers take them as zero.
A flange that is moved by <code>position({s, v, a}, time)</code> gets them from the other two signals.</p>
</html>"));
end Motion;
