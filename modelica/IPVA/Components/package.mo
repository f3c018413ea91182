within IPVA;
package Components "Cars, screws, drives and generators"
end Components;
