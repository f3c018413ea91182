within IPVA;
package Interfaces "Connectors, and the base class of each slot"
end Interfaces;
